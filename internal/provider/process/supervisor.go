package process

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/rehome-dev/rehome/internal/provider/node"
)

//go:embed supervise.sh
var supervisor string

// killWait is how long the processes of a node get to disappear after SIGKILL.
const killWait = 10 * time.Second

// launch starts the node's supervisor in a session of its own, so that no signal meant for Rehome reaches it.
func (f folder) launch(ctx context.Context, spec node.Spec, program string, port int) error {
	// A fresh lock file: a daemon that left the last run's group may still hold the old one.
	for _, name := range []string{pidFile, restartsFile, aliveFile} {
		if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	alive, err := os.OpenFile(f.path(aliveFile), os.O_RDONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	output, err := os.OpenFile(f.path(logFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return errors.Join(err, alive.Close())
	}

	args := []string{"-c", supervisor, "rehome-node", string(f), strconv.Itoa(spec.Limits.MemoryMB * 1024), program}
	cmd := exec.CommandContext(context.WithoutCancel(ctx), "/bin/sh", append(args, spec.Artifact.Command[1:]...)...)
	cmd.Dir = f.path(workDir)
	cmd.Env = spec.Environ(map[string]string{"PATH": os.Getenv("PATH") + ":/usr/bin:/bin", "HOME": cmd.Dir}, host, strconv.Itoa(port))
	cmd.Stdout, cmd.Stderr = output, output
	cmd.ExtraFiles = []*os.File{alive}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err = flock(alive, syscall.LOCK_EX); err == nil {
		err = cmd.Start()
	}
	if err := errors.Join(err, alive.Close(), output.Close()); err != nil {
		return err
	}
	go func() { _ = cmd.Wait() }() // leaves no zombie; how it ended is in the log
	_, err = f.group(ctx)
	return err
}

// group returns the node's process group, or 0 if it is not running.
// A supervisor that has only just started is waited for.
func (f folder) group(ctx context.Context) (int, error) {
	var pid int
	err := waitUntil(ctx, func() bool {
		if pid = 0; !f.running() {
			return true
		}
		text, _ := os.ReadFile(f.path(pidFile))
		pid, _ = strconv.Atoi(strings.TrimSpace(string(text)))
		return pid > 1
	})
	return pid, err
}

// stop asks the node's processes to end, and kills those still there after drain.
func (f folder) stop(ctx context.Context, drain time.Duration) error {
	group, err := f.group(ctx)
	if err != nil || group == 0 {
		return err
	}
	for _, step := range []struct {
		signal syscall.Signal
		wait   time.Duration
	}{{syscall.SIGTERM, drain}, {syscall.SIGKILL, killWait}} {
		if err := syscall.Kill(-group, step.signal); errors.Is(err, syscall.ESRCH) {
			return nil
		} else if err != nil {
			return fmt.Errorf("signal process group %d: %w", group, err)
		}
		waiting, cancel := context.WithTimeout(ctx, step.wait)
		_ = waitUntil(waiting, func() bool { return !f.running() })
		cancel()
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if f.running() {
		return fmt.Errorf("process group %d is still there %s after SIGKILL", group, killWait)
	}
	return nil
}
