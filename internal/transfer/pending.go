package transfer

import (
	"context"
	"errors"
	"time"
)

// Link is a pair of sessions, one in each store. Only Progress may be called concurrently.
// After a Transient error, close it and open another.
type Link struct{ meter meter }

// Round is what one round of replay did.
type Round struct {
	Entries, Rows int64
	Took          time.Duration
}

// Proof is the result of a verification.
type Proof struct {
	Rows, Discrepancies int64
	Checksum            string
	Tables              []TableProof
}

// TableProof is one table's part of a Proof.
type TableProof struct {
	Name                string
	Rows, Discrepancies int64
	Detail              string
}

// Step is a point in the cutover.
type Step string

// The steps of a cutover. Before StepCommitted recovery goes back; from it on, forward.
const (
	StepPrepared  Step = "prepared"
	StepFenced    Step = "fenced"
	StepReplayed  Step = "replayed"
	StepCommitted Step = "committed"
	StepActivated Step = "activated"
)

// Steps lists them in order.
var Steps = []Step{StepPrepared, StepFenced, StepReplayed, StepCommitted, StepActivated}

// CutoverOptions adjusts a cutover.
type CutoverOptions struct {
	WayBack bool                        // capture in the target, for a rollback
	Step    func(Step) error            // called after each step; an error ends the cutover there
	Fenced  func(context.Context) error // runs while the tenant's writes wait, before the commit point
}

// Result describes a finished cutover.
type Result struct {
	Pause    time.Duration
	FencedAt time.Time
}

// Open connects to both stores.
func Open(context.Context, Spec) (*Link, error) { return nil, errors.ErrUnsupported }

// Close ends the sessions.
func (l *Link) Close() {}

// Progress returns what has been done so far.
func (l *Link) Progress() Progress { return l.meter.read() }

// Begin starts the capture.
func (l *Link) Begin(context.Context) error { return errors.ErrUnsupported }

// Load copies the rows; it resumes where an earlier one stopped.
func (l *Link) Load(context.Context) error { return errors.ErrUnsupported }

// Replay runs one round.
func (l *Link) Replay(context.Context) (Round, error) { return Round{}, errors.ErrUnsupported }

// CatchUp replays until a round is short.
func (l *Link) CatchUp(context.Context) error { return errors.ErrUnsupported }

// Verify compares both sides.
func (l *Link) Verify(context.Context) (Proof, error) { return Proof{}, errors.ErrUnsupported }

// Repair sends tables again.
func (l *Link) Repair(ctx context.Context, tables ...string) error { return errors.ErrUnsupported }

// Cutover hands the tenant over and activates the target. After an error, call Settle.
func (l *Link) Cutover(context.Context, CutoverOptions) (Result, error) {
	return Result{}, errors.ErrUnsupported
}

// Settle reports whether the source has given the tenant up.
func Settle(context.Context, Spec) (committed bool, err error) { return false, errors.ErrUnsupported }

// Activate makes the target the home, after the commit point.
func Activate(ctx context.Context, spec Spec, wayBack bool) error { return errors.ErrUnsupported }

// EndCapture stops logging in the tenant's home.
func EndCapture(context.Context, Place) error { return errors.ErrUnsupported }

// Purge removes a copy from a store that is not the home.
func Purge(context.Context, Place) (rows int64, err error) { return 0, errors.ErrUnsupported }

// Erase removes a tenant from the shared store, root row included.
func Erase(context.Context, Place) (rows int64, err error) { return 0, errors.ErrUnsupported }
