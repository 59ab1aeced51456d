package rollout_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rehome-dev/rehome/internal/pgtest"
	"github.com/rehome-dev/rehome/internal/rollout"
)

// waitForTest is a command that says that it has begun, and ends when the test lets it.
const waitForTest = "echo yes >~/waiting; while [ ! -e ~/go ]; do sleep 0.05; done"

func TestAHostCutOffInTheSwitchAlertsAndTheOtherServesOn(t *testing.T) {
	t.Parallel()
	var alerted atomic.Bool
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), "rollout.unreachable") {
			alerted.Store(true)
		}
	}))
	t.Cleanup(receiver.Close)
	w := ownHosts(t, map[string]string{"timeout": "10s", "commands.drain": waitForTest},
		fmt.Sprintf("webhooks: [{name: pager, url: %q, secret: sixteen-characters}]", receiver.URL))
	a, b := w.hosts.A, w.hosts.B
	changes, traffic := w.hosts.WatchAddress(), w.traffic()

	r := w.request(newVersion)
	pgtest.Eventually(t, "the old node to drain", func() bool { return read(a.Dir, "waiting") != "" })
	w.write(filepath.Join(a.Dir, "data/order"), "paid")
	b.CutOff()
	w.write(filepath.Join(a.Dir, "go"), "")

	r = w.await(r, rollout.Unreachable)
	w.wantStop(r, rollout.VIPSwitch, "NETWORK", "node b")
	if !r.Nodes[0].Active || r.Nodes[1].Health != rollout.CutOff {
		t.Errorf("the nodes are shown as %+v", r.Nodes)
	}
	traffic.Await("200 " + oldVersion)
	pgtest.Eventually(t, "the webhook", alerted.Load)
	w.Console(t, "admin").Get("/attention").Want(200, "A node cannot be reached", r.ID.String())
	w.admin.Post(path(r, "retry"), "").Want(503, "NODE_UNREACHABLE")

	b.Reconnect()
	pgtest.Eventually(t, "node b to answer", func() bool {
		_, err := w.Rollouts.Survey(t.Context(), acme)
		return err == nil
	})
	w.await(w.do(r, "retry"), rollout.Complete)
	traffic.Await("200 " + newVersion)
	traffic.Stop()
	if got := changes(); got != "-a +a -a +b" {
		t.Errorf("the kernels saw the address go %q", got)
	}
	if read(b.Dir, "data/order") != "paid" || read(b.Dir, "installed") != "1.0.0\n1.1.0\n" {
		t.Errorf("node b has the order %q, after the installs %q", read(b.Dir, "data/order"), read(b.Dir, "installed"))
	}
}
