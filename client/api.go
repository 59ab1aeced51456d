package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"time"
)

const (
	callTimeout = 15 * time.Second
	maxAnswer   = 4 << 20
)

// request is one call of Rehome's API.
type request struct {
	method string
	path   string // from the root, escaped
	header http.Header
	body   any // sent as JSON unless nil
}

func tenantPath(tenantID string) string { return "/api/v1/tenants/" + url.PathEscape(tenantID) }

// call decodes the answer into out, unless that is nil. A refusal is an *APIError.
func (c *Client) call(ctx context.Context, r request, out any) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	answer, err := c.send(ctx, r)
	if err != nil {
		return err
	}
	defer answer.Close()
	// Reading to the end lets the connection be used again.
	text, err := io.ReadAll(io.LimitReader(answer, maxAnswer))
	if err == nil && out != nil {
		err = json.Unmarshal(text, out)
	}
	if err != nil {
		return fmt.Errorf("rehome: read the answer to %s %s: %w", r.method, r.path, err)
	}
	return nil
}

func (c *Client) send(ctx context.Context, r request) (io.ReadCloser, error) {
	var body bytes.Buffer
	if r.body != nil {
		if err := json.NewEncoder(&body).Encode(r.body); err != nil {
			return nil, fmt.Errorf("rehome: %w", err)
		}
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.config.URL+r.path, &body)
	if err != nil {
		return nil, fmt.Errorf("rehome: %w", err)
	}
	maps.Copy(req.Header, r.header)
	req.Header.Set("Authorization", "Bearer "+c.config.Token)
	if r.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	resp, err := c.config.HTTPClient.Do(req)
	if err != nil {
		return nil, fmt.Errorf("rehome: %w", err)
	}
	if resp.StatusCode/100 == 2 {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	refusal := struct {
		Error APIError `json:"error"`
	}{APIError{Status: resp.StatusCode, Message: http.StatusText(resp.StatusCode)}}
	_ = json.NewDecoder(io.LimitReader(resp.Body, maxAnswer)).Decode(&refusal) // a proxy's error page is no JSON
	return nil, &refusal.Error
}
