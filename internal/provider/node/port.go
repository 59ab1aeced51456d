package node

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
)

// Nodes listen below the ephemeral range, so that no outgoing connection takes
// a node's port while it restarts.
const (
	firstPort = 10000
	portCount = 10000
)

// FreePort picks a port on which nothing listens and that no stopped node has reserved.
func FreePort(ctx context.Context, reserved map[int]bool) (int, error) {
	var listen net.ListenConfig
	for range 200 {
		port := firstPort + rand.IntN(portCount)
		if reserved[port] {
			continue
		}
		if listener, err := listen.Listen(ctx, "tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port))); err == nil {
			return port, listener.Close()
		}
	}
	return 0, fmt.Errorf("no free port between %d and %d", firstPort, firstPort+portCount-1)
}
