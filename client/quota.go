package client

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"time"
)

// ErrQuotaExceeded means that a hard limit has no room for the amount. Nothing was reserved.
var ErrQuotaExceeded = errors.New("rehome: quota exceeded")

const quotaTries = 3

// Amount is a quantity of one of a tenant's resources.
type Amount struct {
	Resource string `json:"resource"`
	Amount   int64  `json:"amount"`
	// Key is optional. Calls with the same Key count once within an hour, even from different processes.
	Key string `json:"-"`
}

// Usage is a resource's standing after Admit or Release.
type Usage struct {
	Usage int64  `json:"usage"`
	Limit *int64 `json:"limit"` // nil when there is none
	// Warning is empty, WARNING_THRESHOLD_REACHED or SOFT_LIMIT_EXCEEDED.
	Warning string `json:"warning"`
}

// Admit reserves an amount, or returns ErrQuotaExceeded. Unlike Tx and Gate, it needs Rehome to be up.
// When an answer is lost it asks again, and the amount is still counted once.
func (c *Client) Admit(ctx context.Context, tenantID string, amount Amount) (Usage, error) {
	return c.count(ctx, tenantID, "/admit", amount)
}

// Release gives back an amount that Admit reserved.
func (c *Client) Release(ctx context.Context, tenantID string, amount Amount) (Usage, error) {
	return c.count(ctx, tenantID, "/release", amount)
}

func (c *Client) count(ctx context.Context, tenantID, action string, amount Amount) (usage Usage, err error) {
	key := url.QueryEscape(amount.Key) // a header cannot hold every string
	if key == "" {
		key = rand.Text()
	}
	r := request{
		method: http.MethodPost,
		path:   "/serverless/v1/tenants/" + url.PathEscape(tenantID) + action,
		header: http.Header{"Idempotency-Key": {key}},
		body:   amount,
	}
	for try := 1; ; try++ {
		err = c.call(ctx, r, &usage)
		if answer, ok := errors.AsType[*APIError](err); ok && answer.Code == "QUOTA_EXCEEDED" {
			return usage, denial{answer, ErrQuotaExceeded}
		}
		if err == nil || try == quotaTries || !worthRepeating(err) {
			return usage, err
		}
		select {
		case <-time.After(time.Duration(try) * 100 * time.Millisecond):
		case <-ctx.Done():
			return usage, err
		}
	}
}

// worthRepeating reports whether a call failed for want of an answer, and not because the answer was no.
func worthRepeating(err error) bool {
	answer, ok := errors.AsType[*APIError](err)
	return !ok || answer.Status >= http.StatusInternalServerError
}
