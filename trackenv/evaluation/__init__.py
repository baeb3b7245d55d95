"""Playing episodes and measuring them: workers, the journal and statistics."""
