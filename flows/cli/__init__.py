"""The runcut command. Modules here import the pipeline late, so that --help is quick."""
