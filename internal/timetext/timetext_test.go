package timetext_test

import (
	"strings"
	"testing"
	"time"

	"github.com/rehome-dev/rehome/internal/fault"
	"github.com/rehome-dev/rehome/internal/timetext"
)

var now = time.Date(2026, 4, 1, 9, 0, 0, 0, time.FixedZone("", 8*3600))

func TestUsualSpellingsAgree(t *testing.T) {
	for _, c := range []struct {
		start     string
		length    time.Duration
		spellings []string
	}{
		{"2026-03-30T16:00:00Z", 24 * time.Hour, []string{
			"2026-03-31", " 2026/3/31\u00a0", "2026.03.31", "20260331", "2026年3月31日", "2026 年 3 月 31 日", "２０２６－０３－３１", "31 Mar 2026",
			"MARCH 31, 2026", "Tuesday, March 31st, 2026", "31-Mar-2026", "31/03/2026", "3/31/2026", "31.03.2026", "Yesterday", "昨天",
		}},
		{"2026-03-31T06:30:00Z", time.Minute, []string{
			"2026-03-31 14:30", "2026-03-31T14:30", "3/31/2026 2:30 PM", "2026年3月31日 下午2:30", "2026年3月31日14:30", "yesterday 14:30",
			"2026-03-31 06:30 UTC", "Mar 31, 2026 at 2:30pm",
		}},
		{"2026-03-31T06:30:05Z", time.Second, []string{
			"2026-03-31T06:30:05Z", "2026-03-31t14:30:05+08:00", "2026-03-31T14:30:05 08:00", "2026-03-31 14:30:05+08", "2026-03-31 01:00:05 -0530",
			"Tue, 31 Mar 2026 06:30:05 GMT", "2026-03-31 14:30:05 GMT+8", "2026-03-31 06:30:05 +0000 UTC", "1774938605",
		}},
		{"2026-03-31T06:30:05.25Z", time.Millisecond, []string{"2026-03-31T06:30:05.250Z", "1774938605250"}},
		{"2026-03-31T16:15:00Z", time.Minute, []string{"12:15 am", "0:15"}},
		{"2026-03-25T01:00:00Z", 0, []string{"7d", "1 week ago", "-168h"}},
	} {
		for _, text := range c.spellings {
			span, err := timetext.Parse("from", text, now)
			if got := span.Start.UTC().Format(time.RFC3339Nano); err != nil || got != c.start || span.End.Sub(span.Start) != c.length {
				t.Errorf("%q = %s for %v, %v; want %s for %v", text, got, span.End.Sub(span.Start), err, c.start, c.length)
			}
		}
	}
}

func TestWhatCannotBeKnownIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"01/02/2026":           "is ambiguous; write 2026-01-02 for January 2, or 2026-02-01 for February 1",
		"01/02/26":             "is ambiguous without a four-digit year",
		"2026-02-30":           "not on the calendar",
		"2026-13-01":           "not on the calendar",
		"2026-03-31 25:00":     "not on the calendar",
		"2026-03-31 14:30 CST": "is not a date",
		"soon":                 "is not a date",
	} {
		if _, err := timetext.Parse("from", text, now); err == nil || !strings.HasPrefix(err.Error(), "from: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"2026-03-31T06:30:05.250+08:00", "31 Mar 2026", "99999w", "2026年3月31日"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		span, err := timetext.Parse("from", text, now)
		if err != nil && fault.KindOf(err) != fault.Invalid || span.End.Before(span.Start) {
			t.Errorf("%q = %v, %v", text, span, err)
		}
	})
}
