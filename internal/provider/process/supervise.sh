# Runs one node's app, given as the arguments, and starts it again whenever it
# ends. It leads a process group of its own and needs nothing from Rehome, so
# the app is looked after while Rehome is down too.
#
# $1 is the node's folder and $2 its memory limit in KiB, or 0.
dir=$1 memory=$2
shift 2
echo $$ >"$dir/pid.new" && mv "$dir/pid.new" "$dir/pid" || exit 1

# A node does not outlive its folder.
(
	while [ -e "$dir/pid" ]; do sleep 5; done
	kill -TERM 0
) 3>&- &

# The signal goes to the whole group, so the app gets it too, and drains.
trap exit TERM

pause=1
while :; do
	began=$(date +%s)
	(
		[ "$memory" = 0 ] || ulimit -d "$memory"
		exec "$@"
	)
	status=$?
	[ $(($(date +%s) - began)) -lt 60 ] || pause=1
	echo "rehome: the app ended with status $status; starting it again in ${pause}s"
	printf . >>"$dir/restarts"
	sleep $pause
	[ $pause -ge 16 ] || pause=$((pause * 2))
done
