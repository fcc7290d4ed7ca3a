# The deployment impute/daily for a process worker. docs/operations.md has the commands.
# AQUAFILL_WORKSPACE must hold the workspace's absolute path when `prefect deploy` runs.
name: aquafill

deployments:
  - name: daily
    description: Takes in new files, refits the model, and publishes an audited release.
    entrypoint: aquafill.flows.impute.impute
    parameters:
      directory: "{{ $AQUAFILL_WORKSPACE }}"
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
        active: true
    paused: false
    concurrency_limit: 1
    work_pool:
      name: aquafill
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
    # The code is installed, so there is nothing to fetch. Without a step, Prefect would copy the current folder.
    # "." is the empty folder that the worker makes for each run, not the one that the worker was started in.
    pull:
      - prefect.deployments.steps.set_working_directory:
          directory: "."
