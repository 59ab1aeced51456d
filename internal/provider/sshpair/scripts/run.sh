# Runs $script. The caller has set $script, $exclusive, $fence and the REHOME_ variables.
set -eu
PATH=$PATH:/usr/sbin:/sbin
(umask 077 && mkdir -p "$REHOME_WORK_DIR/tmp" "$REHOME_WORK_DIR/backups")
cd "$REHOME_WORK_DIR"

if [ -n "$exclusive" ]; then
	# A command outlives the Rehome that started it, so the next one waits here.
	exec 9>lock
	flock 9
	if [ -n "$fence" ]; then
		newest=$(cat fence 2>/dev/null || true)
		if [ "$fence" -lt "${newest:-0}" ]; then
			echo "rehome: superseded" >&2
			exit 1
		fi
		echo "$fence" >fence
	fi
fi

# Output goes to files, which a daemon may inherit without keeping the session open.
output=$(mktemp -d)
trap 'rm -rf "$output"' EXIT
trap 'exit 143' TERM
set +e
(set -e; eval "$script") </dev/null >"$output/out" 2>"$output/err" 9>&-
status=$?
tail -c 262144 "$output/out"
tail -c 4096 "$output/err" >&2
exit "$status"
