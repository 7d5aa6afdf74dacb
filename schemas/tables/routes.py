"""The tables of vehicle routes. Lengths are in the file's units, or in km from coordinates."""

import dataframely as dy

from runcut.schemas.tables.table import Table


class Customers(Table):
    """The depot and the customers of a routing problem."""

    customer_id = dy.String(primary_key=True, description="As in the table; in VRPLIB, the node")
    number = dy.Int32(min=0, description="0 for the depot, then from 1, as in a .sol file")
    x = dy.Float64(description="Its x, or its longitude")
    y = dy.Float64(description="Its y, or its latitude")
    demand = dy.Float64(min=0, description="What it takes of a vehicle's capacity")
    service = dy.Float64(min=0, description="What a call adds to a route's length")


class Routes(Table):
    """One row for each vehicle's route from the depot and back."""

    route_id = dy.Int32(primary_key=True, min=1, description="Numbered round the depot")
    customers = dy.Int32(min=1, description="How many it serves")
    load = dy.Float64(description="Their demand")
    distance = dy.Float64(description="Its cost")
    length = dy.Float64(description="Distance and service, which the limit holds")


class RouteStops(Table):
    """Each route's customers, in order."""

    route_id = dy.Int32(primary_key=True, description="The route")
    sequence = dy.Int32(primary_key=True, min=1, description="The stop's place in it, from 1")
    customer_id = dy.String(description="The customer")


class Unserved(Table):
    """Customers whom no route can serve."""

    customer_id = dy.String(primary_key=True, description="The customer")
    reason = dy.String(description="Why, with the value and the limit")
