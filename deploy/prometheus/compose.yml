# The stages that the Compose file runs. The chart writes the like from its values.
groups:
  - name: corro-expected
    rules:
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: gateway}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: risk}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: sequencer}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: matching.growth.0}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: off-book}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: market-data}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: supervision}}
      - {record: corro_expected, expr: vector(1), labels: {venue: corro, stage: history}}
