"""What is written after an incident: a report, a table, subtitles, and labelled clips."""
