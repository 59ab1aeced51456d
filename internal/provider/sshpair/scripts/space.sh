# Prints the kilobytes that are free for backups, then those that the data takes.
for tool in $REHOME_TOOLS; do
	command -v "$tool" >/dev/null || { echo "$tool is not installed" >&2; exit 1; }
done
df -Pk . | awk 'NR == 2 { print $4 }'
if [ -n "$REHOME_DATA_DIR" ]; then
	[ -d "$REHOME_DATA_DIR" ] || { echo "$REHOME_DATA_DIR is not a folder" >&2; exit 1; }
	du -sk "$REHOME_DATA_DIR/" 2>/dev/null | cut -f1
else
	echo 0
fi
