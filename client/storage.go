package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ErrInvalidFileName means that a file's type or id cannot be part of a key.
var ErrInvalidFileName = errors.New("rehome: invalid file name")

// Storage says where a tenant's files are. Callers share it: do not change it.
type Storage struct {
	// URL names a folder (file://…) or a bucket (s3://…) as gocloud.dev/blob does. It holds no credentials.
	URL string `json:"url"`
	// Prefix is what the keys of the tenant's files start with.
	Prefix string `json:"prefix"`
	// Remapped is how many files have stayed at RemappedURL. File knows which.
	Remapped    int64  `json:"remapped"`
	RemappedURL string `json:"remapped_url"`
}

// File is where one file is, or is to be written.
type File struct {
	Bucket string // a URL, as in Storage
	Key    string // TENANT/TYPE/ID
}

// Path returns the file's path, if its bucket is a folder.
func (f File) Path() (path string, ok bool) {
	u, err := url.Parse(f.Bucket)
	if err != nil || u.Scheme != "file" {
		return "", false
	}
	return filepath.Join(filepath.FromSlash(u.Path), filepath.FromSlash(f.Key)), true
}

// located is a tenant's storage as of one route.
type located struct {
	route    *Route
	storage  *Storage
	remapped map[string]bool
}

// Storage returns where a tenant's files are. It is cached as long as the route is.
func (c *Client) Storage(ctx context.Context, tenantID string) (*Storage, error) {
	found, err := c.locate(ctx, tenantID)
	if err != nil {
		return nil, err
	}
	return found.storage, nil
}

// File returns where the tenant's file of that type and id is, or is to be written.
//
// Call it, and use the file, inside [Client.Tx]. A cutover waits for the transaction,
// so the location cannot change meanwhile and whatever is written moves with the tenant.
func (c *Client) File(ctx context.Context, tenantID, fileType, id string) (File, error) {
	for _, part := range []string{fileType, id} {
		if part == "" || part == "." || part == ".." || len(part) > 200 || strings.HasSuffix(part, ".attrs") || !utf8.ValidString(part) ||
			strings.ContainsFunc(part, func(r rune) bool { return r == '/' || r == '\\' || unicode.IsControl(r) }) {
			return File{}, fmt.Errorf("%w %.70q: use up to 200 bytes of text without slashes, not ending in .attrs", ErrInvalidFileName, part)
		}
	}
	found, err := c.locate(ctx, tenantID)
	if err != nil {
		return File{}, err
	}
	file := File{Bucket: found.storage.URL, Key: found.storage.Prefix + fileType + "/" + id}
	if found.remapped[file.Key] {
		file.Bucket = found.storage.RemappedURL
	}
	return file, nil
}

func (c *Client) locate(ctx context.Context, tenantID string) (*located, error) {
	route, err := c.Route(ctx, tenantID)
	if err != nil {
		c.storages.Delete(tenantID)
		return nil, err
	}
	cached, _ := c.storages.Load(tenantID)
	known, _ := cached.(*located)
	if known != nil && known.route == route {
		return known, nil
	}
	if known != nil && known.route.CutoverVersion != route.CutoverVersion {
		known = nil
	}

	asking := ctx
	if known != nil { // files change their home only at a cutover, so what is known will do if Rehome is slow or down
		var cancel context.CancelFunc
		asking, cancel = context.WithTimeout(ctx, refreshPatience)
		defer cancel()
	}
	found, err := c.fetchStorage(asking, route, known)
	if err != nil {
		if known == nil || ctx.Err() != nil {
			return nil, err
		}
		found = &located{route: route, storage: known.storage, remapped: known.remapped}
	}
	c.storages.Store(tenantID, found)
	return found, nil
}

func (c *Client) fetchStorage(ctx context.Context, route *Route, known *located) (*located, error) {
	found := &located{route: route, storage: &Storage{}}
	path := tenantPath(route.TenantID) + "/storage"
	if err := c.call(ctx, request{method: http.MethodGet, path: path}, found.storage); err != nil {
		return nil, err
	}
	switch {
	case found.storage.URL == "":
		return nil, fmt.Errorf("rehome: %s did not answer with a storage location", c.config.URL)
	case found.storage.Remapped == 0:
		return found, nil
	case known != nil && *known.storage == *found.storage:
		found.remapped = known.remapped
		return found, nil
	}
	found.remapped = map[string]bool{}
	for query := (url.Values{}); ; {
		var page struct {
			Items []struct{ Key string }
			Next  string
		}
		query.Set("limit", "500")
		if err := c.call(ctx, request{method: http.MethodGet, path: path + "/remaps?" + query.Encode()}, &page); err != nil {
			return nil, err
		}
		for _, item := range page.Items {
			found.remapped[item.Key] = true
		}
		if query.Set("cursor", page.Next); page.Next == "" {
			return found, nil
		}
	}
}
