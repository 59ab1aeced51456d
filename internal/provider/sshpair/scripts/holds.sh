found=$(ip -o addr show to "$REHOME_ADDRESS") || exit 2
[ -n "$found" ]
