"""Floor 5: file formats. `files` is the entrance; the readers raise plain ValueErrors."""
