package fault_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/rehome-dev/rehome/internal/fault"
)

func TestPasswordsAreRemoved(t *testing.T) {
	for in, want := range map[string]string{
		"dial postgres://app:s3cret@db/app: refused": "dial postgres://app:***@db/app: refused",
		"postgres://app:p@ss/w:rd@db/app":            "postgres://app:***@db/app",
		"postgres://db/app?password=s3cret&x=1":      "postgres://db/app?password=***&x=1",
		`host=db password='a b\'c' user=app`:         "host=db password=*** user=app",
		"CREATE ROLE r PASSWORD 'it''s' LOGIN":       "CREATE ROLE r PASSWORD '***' LOGIN",
		"password authentication failed":             "password authentication failed",
		"postgres://db:5432/app":                     "postgres://db:5432/app",
	} {
		if got := fault.Redact(in); got != want {
			t.Errorf("Redact(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestKindCodeAndCauseSurviveWrapping(t *testing.T) {
	err := fmt.Errorf("outer: %w", fault.New(fault.Conflict, "BUSY", "read: %w", io.EOF))
	if fault.KindOf(err) != fault.Conflict || fault.CodeOf(err) != "BUSY" || !errors.Is(err, io.EOF) {
		t.Errorf("lost the kind, code or cause of %v", err)
	}
	if fault.KindOf(io.EOF) != fault.Internal {
		t.Error("a plain error must be Internal")
	}
}
