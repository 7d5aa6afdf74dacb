# `make docs` writes this file from flows/service/chain.py.
#
# Deployments for a team with its own Prefect server and work pool; `runcut serve` needs none of
# this. Every worker must have runcut installed and see the lake at the same path.
#
#     export RUNCUT_WORK_POOL=my-pool RUNCUT_LAKE=/srv/lake
#     prefect deploy --all
#
# Start a run with: prefect deployment run runcut-ingest/runcut -p timetable=/srv/feed.zip
# To use a settings file, add `settings: /srv/runcut.toml` to the parameters of ingest in your copy.
name: runcut
build: []
push: []
pull: []
deployments:
- name: runcut
  entrypoint: runcut.flows.unattended:ingest
  work_pool:
    name: '{{ $RUNCUT_WORK_POOL }}'
  parameters:
    lake: '{{ $RUNCUT_LAKE }}'
- name: runcut
  entrypoint: runcut.flows.unattended:solve
  concurrency_limit: 1
  work_pool:
    name: '{{ $RUNCUT_WORK_POOL }}'
  parameters:
    lake: '{{ $RUNCUT_LAKE }}'
  triggers:
  - expect:
    - runcut.timetable.ingested
    match:
      prefect.resource.id: runcut.lake.*
      runcut.lake.as-given: '{{ $RUNCUT_LAKE }}'
    parameters:
      ticket: '{{ event.payload.ticket }}'
- name: runcut
  entrypoint: runcut.flows.unattended:report
  work_pool:
    name: '{{ $RUNCUT_WORK_POOL }}'
  parameters:
    lake: '{{ $RUNCUT_LAKE }}'
  triggers:
  - expect:
    - runcut.solution.published
    match:
      prefect.resource.id: runcut.lake.*
      runcut.lake.as-given: '{{ $RUNCUT_LAKE }}'
    parameters:
      run_id: '{{ event.payload.run_id }}'
