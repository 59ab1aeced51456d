package config

import (
	"cmp"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

var (
	urlScheme    = regexp.MustCompile(`^(?i:jdbc:)?(?i:postgres(?:ql)?)://`)
	atInQuery    = regexp.MustCompile(`^([^/?]*@)?[^/?@:]*(:\d+)?(/[^?@]*)?\?\w+=`)
	keywordPair  = regexp.MustCompile(`(?s)^(\w+)\s*=\s*(?:'((?:\\.|[^'\\])*)'|((?:\\.|[^\s'\\])(?:\\.|[^\s\\])*))(?:\s+|$)`)
	escapedByte  = regexp.MustCompile(`(?s)\\(.)`)
	errNotAnyURL = invalid("this is not a PostgreSQL connection string; write postgres://USER@HOST:5432/DATABASE or host=… user=… dbname=…")
)

// PostgresURL turns a connection string in URL or key=value form into a URL that pgx and libpq
// read alike. A password may be left unescaped. Errors never quote the string.
func PostgresURL(text string) (string, error) {
	text = strings.TrimSpace(text)
	if scheme := urlScheme.FindString(text); scheme != "" {
		return fromURL(text[len(scheme):])
	}
	return fromKeywords(text)
}

func fromURL(rest string) (string, error) {
	// The account ends at the last @, unless that one is part of a parameter.
	end := len(rest)
	if beforeQuery := atInQuery.FindString(rest); beforeQuery != "" {
		end = len(beforeQuery)
	}
	account := ""
	if at := strings.LastIndexByte(rest[:end], '@'); at >= 0 {
		name, password, hasPassword := strings.Cut(rest[:at], ":")
		user := url.User(unescape(name))
		if hasPassword {
			user = url.UserPassword(unescape(name), unescape(password))
		}
		account, rest = user.String()+"@", rest[at+1:]
	}
	parsed, err := url.Parse("postgres://" + account + rest)
	if err != nil || parsed.Fragment != "" || !validPort(parsed.Port()) {
		return "", errNotAnyURL
	}
	parsed.Path = cmp.Or(parsed.Path, "/")
	return parsed.String(), nil
}

// unescape leaves text alone when its percent signs cannot be escapes.
func unescape(text string) string {
	if unescaped, err := url.PathUnescape(text); err == nil {
		return unescaped
	}
	return text
}

func validPort(port string) bool {
	_, err := strconv.ParseUint(port, 10, 16)
	return port == "" || err == nil
}

func fromKeywords(rest string) (string, error) {
	params := url.Values{}
	for first := true; first || rest != ""; first = false {
		pair := keywordPair.FindStringSubmatch(rest)
		if pair == nil {
			return "", errNotAnyURL
		}
		params.Set(pair[1], escapedByte.ReplaceAllString(pair[2]+pair[3], "$1"))
		rest = rest[len(pair[0]):]
	}
	take := func(key string) string {
		defer params.Del(key)
		return params.Get(key)
	}
	result := url.URL{Scheme: "postgres", Path: "/" + take("dbname")}
	if params.Has("password") {
		result.User = url.UserPassword(take("user"), take("password"))
	} else if params.Has("user") {
		result.User = url.User(take("user"))
	}
	// Socket folders and lists of hosts have no place in a URL's authority, and stay parameters.
	if host := params.Get("host"); host != "" && !strings.ContainsAny(host, "/,") {
		result.Host = net.JoinHostPort(take("host"), cmp.Or(take("port"), "5432"))
	}
	result.RawQuery = strings.ReplaceAll(params.Encode(), "+", "%20")
	if parsed, err := url.Parse(result.String()); err != nil || !validPort(parsed.Port()) {
		return "", errNotAnyURL
	}
	return result.String(), nil
}
