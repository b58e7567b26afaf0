"""Self-contained HTML pages: no scripts, no outside requests, and charts as inline SVG."""
