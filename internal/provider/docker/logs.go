package docker

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/moby/moby/api/pkg/stdcopy"
	"github.com/moby/moby/client"

	"github.com/rehome-dev/rehome/internal/provider/node"
)

// Logs implements node.Provider.
func (p *Provider) Logs(ctx context.Context, id node.ID, lines int) ([]string, error) {
	found, err := p.inspect(ctx, id)
	if err != nil || found == nil {
		return nil, err
	}
	stream, err := p.engine.ContainerLogs(ctx, found.ID, client.ContainerLogsOptions{ShowStdout: true, ShowStderr: true, Tail: strconv.Itoa(lines)})
	if err != nil {
		return nil, p.explain("read the log of node "+id.String(), err)
	}
	var output tail
	_, err = stdcopy.StdCopy(&output, &output, stream)
	return node.LastLines(output.Bytes(), lines), errors.Join(err, stream.Close())
}

// tail keeps the last node.MaxLogBytes written to it.
type tail struct{ bytes.Buffer }

func (t *tail) Write(p []byte) (int, error) {
	n, err := t.Buffer.Write(p)
	t.Next(max(0, t.Len()-node.MaxLogBytes))
	return n, err
}
