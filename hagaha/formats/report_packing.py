"""Compressing the tables of a large report, which its script unpacks when one is opened."""

import json
import re
import zlib
from base64 import b64encode
from hashlib import sha256
from importlib import resources

# Users' text is escaped, so every tag is the report's own.
_TABLES = re.compile("(?:<table.*?</table>)+", re.DOTALL)
_PHRASES = (
    '<table><tr class="chosen"><th class="word">✓ ',
    '<tr><th class="word">',
    '<td class="odds"><i style="--p:',
    '%"></i>',
    '%<td><small lang="en" dir="ltr">',
    '<p><span class="quote">',
    " <mark>",
    "</mark> ",
    '</span> <a href="https://www.sefaria.org/',
    '" rel="noreferrer"><cite dir="auto">',
    '</cite></a></p><small lang="en" dir="ltr">',
    "</cite></a></p>",
    "as transcribed</small>",
    "witnesses · ",
    "lexicon · ",
    "language model ",
    " more witness",
    "</small>",
    "</table>",
    "&#x27;",
)
"""Each becomes a control character, which JSON never holds. Deflate then looks further back."""


def packed(body: str) -> tuple[str, str]:
    """The body with an `hr` for each run of tables, and the policy that lets its script run."""
    text = json.dumps(_TABLES.findall(body), ensure_ascii=False)
    phrases = [json.dumps(phrase, ensure_ascii=False)[1:-1] for phrase in _PHRASES]
    for code, phrase in enumerate(phrases):
        text = text.replace(phrase, chr(code))
    # A Hebrew letter takes one byte there, and two in UTF-8.
    data = b64encode(zlib.compress(text.encode("cp1255", "xmlcharrefreplace"), 9)).decode()
    script = (resources.files("hagaha.formats") / "data" / "report.js").read_text(encoding="utf-8")
    stored = json.dumps({"phrases": phrases, "tables": data}).replace("<", "\\u003c")
    digest = b64encode(sha256(script.encode()).digest()).decode()
    return (
        '<noscript><p class="unreadable" lang="en" dir="ltr">Allow JavaScript to see the evidence '
        f"and the variants.</p></noscript>{_TABLES.sub('<hr>', body)}"
        f'<script type="application/json" id="packed">{stored}</script><script>{script}</script>',
        f"script-src 'sha256-{digest}'",
    )
