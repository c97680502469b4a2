"""What is built on the measures: attributes, statistics, elicitation and comparison."""
