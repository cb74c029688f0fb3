"""From events to a Result: metrics, cycle sums, detector selection and the result builder."""
