package process

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/rehome-dev/rehome/internal/provider/node"
)

// maxLogSize is the size past which TrimLogs cuts a node's output.
const maxLogSize = 16 << 20

// Logs implements node.Provider.
func (p *Provider) Logs(_ context.Context, id node.ID, lines int) ([]string, error) {
	if err := id.Validate(); err != nil {
		return nil, err
	}
	output, _, err := p.folder(id).tail()
	return node.LastLines(output, lines), err
}

// TrimLogs cuts every log that has grown large down to its last lines.
// The app holds its log open, so it is truncated in place rather than renamed.
func (p *Provider) TrimLogs(ctx context.Context) error {
	ids, err := p.List(ctx)
	for _, id := range ids {
		err = errors.Join(err, p.withNode(ctx, id, folder.trimLog))
	}
	return err
}

func (f folder) trimLog() error {
	kept, size, err := f.tail()
	if err != nil || size <= maxLogSize {
		return err
	}
	file, err := os.OpenFile(f.path(logFile), os.O_WRONLY|os.O_APPEND|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(kept)
	return errors.Join(err, file.Close())
}

// tail returns the end of the node's output, and the size of all of it.
func (f folder) tail() (end []byte, size int64, err error) {
	file, err := os.Open(f.path(logFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, 0, nil
	} else if err != nil {
		return nil, 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if size, err = file.Seek(0, io.SeekEnd); err != nil {
		return nil, 0, err
	}
	end, err = io.ReadAll(io.NewSectionReader(file, max(0, size-node.MaxLogBytes), node.MaxLogBytes))
	return end, size, err
}
