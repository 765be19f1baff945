# Sample alerts for Prometheus. Name this file under `rule_files`, and scrape each node's admin
# port in a job called "copse". The thresholds are a start; fit them to your traffic.
groups:
  - name: copse
    rules:
      - alert: CopseDown
        expr: up{job="copse"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      # Origins fail too, so a quiet node with one broken site does not count.
      - alert: CopseRequestsFailing
        expr: |
          sum without (result) (rate(copse_requests_total{result="failed"}[5m]))
            / (sum without (result) (rate(copse_requests_total[5m])) > 1) > 0.1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Over a tenth of the requests at {{ $labels.instance }} fail; check its name servers and uplink"

      - alert: CopseHitsSlow
        expr: histogram_quantile(0.99, rate(copse_response_head_seconds_bucket{result="hit"}[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Hits at {{ $labels.instance }} are slow; check its disk and processors"

      - alert: CopseNearConnectionLimit
        expr: copse_connections / copse_connections_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is near limits.connections"

      - alert: CopseRestarting
        expr: changes(copse_start_time_seconds[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting; read its log"

      - alert: CopseDiskFailing
        expr: increase(copse_disk_write_errors_total[15m]) + increase(copse_disk_damaged_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} is full or failing"

      - alert: CopseLogLinesLost
        expr: increase(copse_access_log_lost_lines_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses lines of its access log; check the log's disk"

      - alert: CopseReloadFailed
        expr: copse_last_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its new settings; its log says why"

      - alert: CopseRedisUnreachable
        expr: copse_group_redis_connected == 0 and copse_group_tree_nodes > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Redis, and goes on with what it last knew"

      - alert: CopsePeersMissing
        expr: copse_group_peers < copse_group_tree_nodes - 1 and copse_group_redis_connected == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} misses peers; its status page says which"

      - alert: CopseTreesDiffer
        expr: copse_group_tree_mismatches > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Other nodes have another tree file than {{ $labels.instance }}"

      # A month, since every client must come to trust the next one.
      - alert: CopseAuthorityExpiring
        expr: (copse_https_authority_expiry_time_seconds > 0) - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The HTTPS authority of {{ $labels.instance }} expires within 30 days; make a new one"
