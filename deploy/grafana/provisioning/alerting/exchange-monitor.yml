# Written by deploy/grafana/generate.py from deploy/prometheus/alerts.yml.
apiVersion: 1
groups:
- name: exchange-monitor
  folder: Exchange monitor
  interval: 10s
  rules:
  - uid: ExchangeMonitorDivergence
    title: ExchangeMonitorDivergence
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max_over_time(exchange_monitor_last_divergence_timestamp_seconds[15m]) > time() - 86400
          unless max_over_time(exchange_monitor_last_divergence_timestamp_seconds[15m]) <= on (job, symbol)
          group_left () max by (job, symbol) ( max_over_time(exchange_monitor_last_divergence_timestamp_seconds[1d]
          offset 15m) )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: The exchange matched {{ $labels.symbol }} wrongly.
      description: Its trades differ from those of a correct engine. The finding shows how.
      page_url: http://{{ $labels.instance }}/latest?symbol={{ $labels.symbol | urlquery }}
      runbook_url: docs/runbook.md#exchangemonitordivergence
  - uid: ExchangeMonitorIncident
    title: ExchangeMonitorIncident
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max_over_time(exchange_monitor_last_incident_timestamp_seconds[15m]) > time() - 86400 unless
          max_over_time(exchange_monitor_last_incident_timestamp_seconds[15m]) <= on (job, incident) group_left
          () max by (job, incident) ( max_over_time(exchange_monitor_last_incident_timestamp_seconds[1d]
          offset 15m) )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: The exchange has the incident {{ $labels.incident }}.
      description: Its page says what goes wrong and since when, and has a reproduction to run.
      page_url: http://{{ $labels.instance }}/incidents/{{ $labels.incident }}
      runbook_url: docs/runbook.md#exchangemonitorincident
  - uid: ExchangeMonitorTradesOverdue
    title: ExchangeMonitorTradesOverdue
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: exchange_monitor_overdue_matchings > 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 15s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Trades are overdue in {{ $labels.symbol }}.
      description: Orders crossed and no trade has been published. The symbol's audit waits.
      page_url: http://{{ $labels.instance }}/?symbol={{ $labels.symbol | urlquery }}
      runbook_url: docs/runbook.md#exchangemonitortradesoverdue
  - uid: ExchangeMonitorTradesSilent
    title: ExchangeMonitorTradesSilent
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max_over_time( exchange_monitor_last_anomaly_timestamp_seconds{reason="silent_trades"}[15m]
          ) > time() - 86400 unless max_over_time(exchange_monitor_last_anomaly_timestamp_seconds[15m])
          <= on (job, reason) group_left () max by (job, reason) ( max_over_time(exchange_monitor_last_anomaly_timestamp_seconds[1d]
          offset 15m) )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Orders cross, and no trades are being published.
      description: The engine has stopped matching, or its trades do not reach Kafka.
      page_url: http://{{ $labels.instance }}/
      runbook_url: docs/runbook.md#exchangemonitortradessilent
  - uid: ExchangeMonitorMessagesWaiting
    title: ExchangeMonitorMessagesWaiting
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: exchange_monitor_oldest_waiting_seconds > 30 unless on (job, instance) sum by (job, instance)
          (delta(exchange_monitor_consumer_lag_records[2m])) < -1000
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 1m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: The monitor has {{ $labels.stream }} that it cannot judge.
      description: They wait for the other stream, whose feed has probably stopped.
      page_url: http://{{ $labels.instance }}/
      runbook_url: docs/runbook.md#exchangemonitormessageswaiting
  - uid: ExchangeMonitorNoInstructions
    title: ExchangeMonitorNoInstructions
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max by (job) (exchange_monitor_ready) == 1 and max by (job) (exchange_monitor_ready offset
          15m) unless sum by (job) (increase(exchange_monitor_instructions_total[15m])) > 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The monitor has audited no instruction for 20 minutes.
      description: Either the market is closed, or the monitor does not see its orders.
      runbook_url: docs/runbook.md#exchangemonitornoinstructions
  - uid: ExchangeMonitorLagging
    title: ExchangeMonitorLagging
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: sum by (job, instance) (exchange_monitor_consumer_lag_records) > 1000 unless sum by (job,
          instance) (exchange_monitor_consumer_lag_records) < 60 * sum by (job, instance) (rate(exchange_monitor_instructions_total[2m]))
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The monitor is over a minute behind the exchange.
      description: Nothing is skipped, but a divergence would be reported late.
      page_url: http://{{ $labels.instance }}/
      runbook_url: docs/runbook.md#exchangemonitorlagging
  - uid: ExchangeMonitorStalled
    title: ExchangeMonitorStalled
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: exchange_monitor_ready == 0 or time() - exchange_monitor_last_fetch_timestamp_seconds >
          60
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: The monitor is not reading from Kafka.
      description: The exchange is not being audited. /readyz and the log say why.
      page_url: http://{{ $labels.instance }}/
      runbook_url: docs/runbook.md#exchangemonitorstalled
  - uid: ExchangeMonitorDown
    title: ExchangeMonitorDown
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: up{job="exchange-monitor"} == 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: The monitor at {{ $labels.instance }} does not answer.
      description: Until it does, no divergence that it finds can raise an alert.
      runbook_url: docs/runbook.md#exchangemonitordown
  - uid: ExchangeMonitorAbsent
    title: ExchangeMonitorAbsent
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: absent(up{job="exchange-monitor"})
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Prometheus knows of no monitor.
      description: The scrape job exchange-monitor has no target.
      runbook_url: docs/runbook.md#exchangemonitorabsent
  - uid: ExchangeMonitorUnreadableInput
    title: ExchangeMonitorUnreadableInput
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: max_over_time(exchange_monitor_last_anomaly_timestamp_seconds{ reason=~"malformed|unsupported|sequence_gap|offsets_lost|limit_exceeded|split_symbol"
          }[15m]) > time() - 86400 unless max_over_time(exchange_monitor_last_anomaly_timestamp_seconds[15m])
          <= on (job, reason) group_left () max by (job, reason) ( max_over_time(exchange_monitor_last_anomaly_timestamp_seconds[1d]
          offset 15m) )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Input was lost or skipped ({{ $labels.reason }}).
      description: Trades that may depend on it are counted as unverified.
      page_url: http://{{ $labels.instance }}/
      runbook_url: docs/runbook.md#exchangemonitorunreadableinput
  - uid: ExchangeMonitorVerifiedShareLow
    title: ExchangeMonitorVerifiedShareLow
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: sum by (job, symbol) (increase(exchange_monitor_trades_total{result="verified"}[10m])) /
          (sum by (job, symbol) (increase(exchange_monitor_trades_total[10m])) >= 20) < 0.9
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 15m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Under 90% of the trades in {{ $labels.symbol }} are being verified.
      description: A fault among the rest would not be seen.
      runbook_url: docs/runbook.md#exchangemonitorverifiedsharelow
  - uid: ExchangeMonitorNothingVerified
    title: ExchangeMonitorNothingVerified
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: sum by (job, symbol) (increase(exchange_monitor_instructions_total[1h])) >= 100 unless sum
          by (job, symbol) (increase(exchange_monitor_trades_total{result="verified"}[1h])) > 0
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 30m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.symbol }} has instructions but no verified trade.'
      description: Either it does not trade, or the monitor does not see its trades.
      runbook_url: docs/runbook.md#exchangemonitornothingverified
  - uid: ExchangeMonitorCheckpointsFailing
    title: ExchangeMonitorCheckpointsFailing
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: exchange_monitor_checkpoint_failing == 1
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The monitor at {{ $labels.instance }} cannot save checkpoints.
      description: The audit goes on, but a restart would go back to the last good one.
      runbook_url: docs/runbook.md#exchangemonitorcheckpointsfailing
  - uid: ExchangeMonitorFindingsNotDelivered
    title: ExchangeMonitorFindingsNotDelivered
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: exchange_monitor_delivery_failures_total > 0 unless exchange_monitor_delivery_failures_total
          == exchange_monitor_delivery_failures_total offset 15m
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The monitor at {{ $labels.instance }} could not store a finding.
      description: Writing to the journal or the findings topic failed. The log has the cause.
      runbook_url: docs/runbook.md#exchangemonitorfindingsnotdelivered
