package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/rehome-dev/rehome/internal/audit"
	"github.com/rehome-dev/rehome/internal/config"
	"github.com/rehome-dev/rehome/internal/control"
	"github.com/rehome-dev/rehome/internal/controldb"
	"github.com/rehome-dev/rehome/internal/fault"
)

const (
	tokenPrefix = "rehome_" // lets secret scanners, and people, recognise a token
	// A busy app's token is stamped this often, not on each request.
	stampEvery = time.Minute
)

// Token is an API token, without its secret. It has the roles that its user has now.
type Token struct {
	ID         uuid.UUID  `json:"id"`
	UserID     uuid.UUID  `json:"user_id"`
	User       string     `json:"user"`
	Name       string     `json:"name"`
	Hint       string     `json:"hint" doc:"The last characters of the secret."`
	Status     string     `json:"status" enum:"active expired revoked"`
	CreatedAt  time.Time  `json:"created_at"`
	ExpiresAt  *time.Time `json:"expires_at"`
	LastUsedAt *time.Time `json:"last_used_at"`
}

func tokenFrom(row controldb.ApiToken, user string) Token {
	t := Token{
		ID: row.ID, UserID: row.AccountID, User: user, Name: row.Name, Hint: row.Hint, Status: "active",
		CreatedAt: row.CreatedAt, ExpiresAt: row.ExpiresAt, LastUsedAt: row.LastUsedAt,
	}
	if row.RevokedAt != nil {
		t.Status = "revoked"
	} else if row.ExpiresAt != nil && row.ExpiresAt.Before(time.Now()) {
		t.Status = "expired"
	}
	return t
}

func (t Token) event(kind, verb, action string) audit.Event {
	return audit.Event{
		Type: kind, Message: verb + " the API token " + t.Name + " of " + t.User + ".",
		Resource: audit.Resource{Type: "token", ID: t.ID.String(), Action: action},
		Data:     audit.Data{"name": t.Name, "user": t.User, "expires_at": t.ExpiresAt},
	}
}

// NewToken is a token to create. With no Lifetime it never expires.
type NewToken struct {
	UserID   uuid.UUID
	Name     string
	Lifetime time.Duration
}

// CreateToken returns a new token and its secret, which is not kept.
func (s *Service) CreateToken(ctx context.Context, n NewToken) (Token, string, error) {
	name, err := checkName(cmp.Or(n.Name, "unnamed"))
	if err != nil {
		return Token{}, "", err
	}
	u, err := s.User(ctx, n.UserID)
	if err != nil {
		return Token{}, "", err
	}
	if u.Disabled {
		return Token{}, "", fault.New(fault.Conflict, "USER_DISABLED", "the user %s is disabled; an admin can enable it", u.Name)
	}
	secret := tokenPrefix + strings.ToLower(rand.Text()+rand.Text()[:14])
	params := controldb.InsertAPITokenParams{AccountID: u.ID, Name: name, SecretHash: digest(secret), Hint: secret[len(secret)-4:]}
	if n.Lifetime != 0 {
		params.ExpiresAt = new(time.Now().Add(n.Lifetime))
	}
	var t Token
	err = s.db.Tx(ctx, func(tx *control.Tx) error {
		row, err := tx.InsertAPIToken(ctx, params)
		if err != nil {
			return err
		}
		t = tokenFrom(row, u.Name)
		return s.log.Record(ctx, tx, t.event("token.created", "Created", audit.Created))
	})
	return t, secret, err
}

// CreateTokenAs is CreateToken on behalf of a signed-in user. An admin may make a program's token,
// but not another person's: with it the admin could approve their own requests.
func (s *Service) CreateTokenAs(ctx context.Context, by User, n NewToken) (Token, string, error) {
	if n.UserID != by.ID {
		owner, err := s.User(ctx, n.UserID)
		if err != nil {
			return Token{}, "", err
		}
		if !by.Has(Admin) || !owner.IsProgram() {
			return Token{}, "", fault.New(fault.Forbidden, "NOT_YOUR_TOKEN", "people create their own tokens; an admin may also create one for a user whose only role is app")
		}
	}
	return s.CreateToken(ctx, n)
}

// RevokeToken ends a token of by's own, or anybody's if by is an admin.
func (s *Service) RevokeToken(ctx context.Context, by User, id uuid.UUID) error {
	return s.db.Tx(ctx, func(tx *control.Tx) error {
		row, err := tx.APITokenByID(ctx, id)
		if control.NoRows(err) || err == nil && row.ApiToken.AccountID != by.ID && !by.Has(Admin) {
			return fault.New(fault.NotFound, "TOKEN_NOT_FOUND", "you have no token with the id %s", id)
		} else if err != nil {
			return err
		}
		if n, err := tx.RevokeAPIToken(ctx, id); err != nil || n == 0 {
			return err
		}
		if err := tx.Notify(ctx, Topic, row.ApiToken.AccountID.String()); err != nil {
			return err
		}
		return s.log.Record(ctx, tx, tokenFrom(row.ApiToken, row.AccountName).event("token.revoked", "Revoked", audit.Deleted))
	})
}

// Tokens returns a page of the tokens that by may see, newest first: all for an admin or an auditor.
func (s *Service) Tokens(ctx context.Context, by User, cursor string, limit int) ([]Token, string, error) {
	params := controldb.ListAPITokensParams{PageSize: pageSize(limit)}
	if !by.Has(Admin, Auditor) {
		params.AccountID = &by.ID
	}
	if cursor != "" {
		after, err := uuid.Parse(cursor)
		if err != nil {
			return nil, "", errCursor()
		}
		params.After = &after
	}
	rows, err := s.db.Q.ListAPITokens(ctx, params)
	tokens := make([]Token, len(rows))
	for i, row := range rows {
		tokens[i] = tokenFrom(row.ApiToken, row.AccountName)
	}
	tokens, next := page(tokens, limit, func(t Token) string { return t.ID.String() })
	return tokens, next, err
}

// ExpiringTokens returns the tokens that an app still uses and that end within two weeks.
func (s *Service) ExpiringTokens(ctx context.Context) ([]Token, error) {
	rows, err := s.db.Q.ExpiringAPITokens(ctx)
	tokens := make([]Token, len(rows))
	for i, row := range rows {
		tokens[i] = tokenFrom(row.ApiToken, row.AccountName)
	}
	return tokens, err
}

// ByToken returns whose token secret is.
func (s *Service) ByToken(ctx context.Context, secret string) (Login, error) {
	row, err := s.db.Q.APITokenBySecret(ctx, digest(secret))
	if control.NoRows(err) {
		return Login{}, fault.New(fault.Unauthenticated, "INVALID_TOKEN", "Rehome does not know this token; rehome token create makes one")
	} else if err != nil {
		return Login{}, err
	}
	u := userFrom(row.Account)
	t := tokenFrom(row.ApiToken, u.Name)
	switch {
	case t.Status != "active":
		return Login{}, fault.New(fault.Unauthenticated, "TOKEN_"+strings.ToUpper(t.Status), "this token is %s; create a new one", t.Status)
	case u.Disabled:
		return Login{}, errDisabled(u)
	case t.LastUsedAt == nil || time.Since(*t.LastUsedAt) > stampEvery:
		err = s.db.Q.StampAPIToken(ctx, t.ID)
	}
	return Login{User: u, secret: secret, token: true, expires: t.ExpiresAt}, err
}

// ParseLifetime reads how long a token lasts: a duration, or "never". By default it is a year.
func ParseLifetime(text string) (time.Duration, error) {
	if strings.EqualFold(strings.TrimSpace(text), "never") {
		return 0, nil
	}
	lifetime, err := config.ParseDuration(cmp.Or(text, "365d"))
	if err != nil || lifetime <= 0 {
		return 0, fault.Field("expires_in", "must be a duration such as 12h or 90d, or never")
	}
	return lifetime, nil
}
