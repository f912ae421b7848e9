"""Find missing ends in the formats that nothing else walks. Each check raises CutShortError."""
