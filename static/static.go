// Package static embeds the console's styles and scripts. The files in css/ are served as one
// console.css and those in js/ as one console.js, each in name order.
package static

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"
)

//go:embed css js htmx favicon.svg
var files embed.FS

type asset struct {
	content []byte
	hash    string
}

var assets = sync.OnceValue(func() map[string]asset {
	all := map[string]asset{}
	// Walking and reading an embedded file system cannot fail.
	_ = fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, _ error) error {
		content, _ := files.ReadFile(name)
		if dir := path.Dir(name); dir == "css" || dir == "js" {
			name = "console." + dir
		}
		if len(content) > 0 {
			content = append(all[name].content, content...)
			sum := sha256.Sum256(content)
			all[name] = asset{content, hex.EncodeToString(sum[:6])}
		}
		return nil
	})
	return all
})

// URL returns the address of a file. It changes with the content, so browsers may keep it for good.
func URL(name string) string { return "/static/" + name + "?v=" + assets()[name].hash }

// Serve answers a request under /static/.
func Serve(w http.ResponseWriter, r *http.Request) {
	name := strings.TrimPrefix(r.URL.Path, "/static/")
	a, ok := assets()[name]
	if !ok {
		http.NotFound(w, r)
		return
	}
	if r.URL.Query().Get("v") == a.hash {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(a.content))
}
