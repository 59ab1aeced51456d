package fault

import "regexp"

var (
	// Greedy up to the last @, because people leave @ and / unescaped in passwords.
	urlPassword     = regexp.MustCompile(`([a-zA-Z][a-zA-Z0-9+.-]*://[^\s:/@]*):\S*@`)
	keywordPassword = regexp.MustCompile(`(?i)(password\s*=\s*)('(?:\\.|[^'\\])*'|[^\s&]+)`)
	sqlPassword     = regexp.MustCompile(`(?i)(\bpassword\s+)E?'(?:''|[^'])*'`)
)

// Redact removes passwords from text that may quote a connection string or a role's definition.
func Redact(text string) string {
	text = urlPassword.ReplaceAllString(text, "$1:***@")
	text = keywordPassword.ReplaceAllString(text, "${1}***")
	return sqlPassword.ReplaceAllString(text, "${1}'***'")
}
