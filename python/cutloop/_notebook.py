"""How a notebook shows a result."""

import html
from collections.abc import Iterable


def with_charts(text: str, charts: Iterable[str]) -> str:
    """Some text, and SVG drawings that fit the page's width."""
    fitted = (svg.replace("<svg ", '<svg style="width:100%;height:auto" ', 1) for svg in charts)
    figures = "".join(f'<div style="flex:0 1 440px;background:#fff">{svg}</div>' for svg in fitted)
    return f'<pre>{html.escape(text)}</pre><div style="display:flex;flex-wrap:wrap;gap:8px">{figures}</div>'
