package store

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// The server's error codes that mean something here.
const (
	featureNotSupported     = "0A000"
	characterNotInEncoding  = "22021"
	untranslatableCharacter = "22P05"
	deadlockDetected        = "40P01"
	insufficientPrivilege   = "42501"
	overTempFileLimit       = "53400"
	lockNotAvailable        = "55P03"
	queryCanceled           = "57014"
)

// postgresCode returns the SQLSTATE of an error from the server, and "" for any other.
func postgresCode(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	return ""
}

// isOverLimit reports whether the server has ended a statement, as its time limits make it do.
func isOverLimit(err error) bool {
	code := postgresCode(err)
	return code == queryCanceled || code == lockNotAvailable
}

// explain adds what to do to an error that an operator can put right.
func (p *postgres) explain(ctx context.Context, err error) error {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	isOfEncoding := refusal.Code == untranslatableCharacter || refusal.Code == characterNotInEncoding
	switch {
	// A pooler passes on the words of a refused login, under a code of its own.
	case refusal.Code == insufficientPrivilege || strings.HasPrefix(refusal.Message, "permission denied for database"):
		return fmt.Errorf("%w: %s", err, p.session.lacks(refusal.Message, purposeOf(ctx).migrating))
	case strings.HasPrefix(refusal.Message, "server login has been failing"):
		return fmt.Errorf("%w: the pooler's log says why. If that is a denied permission, %s",
			err, p.session.lacks("permission denied for database "+p.session.database, false))
	case isOfEncoding && !p.charset.holdsAll():
		return ofKind(ErrInvalid, fmt.Errorf("%s: %w", p.charset.cannotHold("a character"), err))
	case refusal.Code == queryCanceled && strings.Contains(refusal.Message, "statement timeout"):
		return fmt.Errorf("%w: raise the limit, as with "+
			"ALTER ROLE %s SET statement_timeout = '30s'", err, quote(p.session.role))
	}
	return err
}

// The server names the object of a missing privilege only in its message.
var (
	deniedFor = regexp.MustCompile(`^permission denied for (\w+) "?(.+?)"?$`)
	notOwner  = regexp.MustCompile(`^must be owner of (\w+) "?(.+?)"?$`)
)

// lacks names the privilege whose absence has caused a message, and ends with the statement
// that grants it.
func (s session) lacks(message string, migrating bool) string {
	role := quote(s.role)
	grant := func(privileges, kind, name string) string {
		return fmt.Sprintf("the role %s needs %s on the %s %s: have its owner run GRANT %[2]s ON %[5]s %[4]s TO %[1]s",
			role, privileges, kind, name, strings.ToUpper(kind))
	}
	own := func(kind, name string) string {
		return fmt.Sprintf("the role %s must own the %s %s for this: connect as its owner this once, "+
			"or have an administrator run ALTER %s %[3]s OWNER TO %[1]s", role, kind, name, strings.ToUpper(kind))
	}
	if strings.HasPrefix(message, "permission denied to create temporary tables") {
		return grant("TEMPORARY", "database", quote(s.database))
	}
	if match := notOwner.FindStringSubmatch(message); match != nil {
		return own(strings.Replace(match[1], "relation", "table", 1), s.qualify(match[2]))
	}
	var kind, name string
	if match := deniedFor.FindStringSubmatch(message); match != nil {
		kind, name = match[1], match[2]
	}
	switch {
	case kind == "database":
		return grant("CONNECT", kind, quote(name))
	case kind == "schema" && migrating:
		return "the database must be migrated: run this once as the owner of its tables, or else " +
			grant("USAGE, CREATE", kind, quote(name))
	case kind == "schema":
		return grant("USAGE, CREATE", kind, quote(name))
	case kind == "language":
		return grant("USAGE", kind, quote(name))
	case kind == "table" && migrating:
		return own(kind, s.qualify(name))
	case kind == "table":
		return grant("SELECT, INSERT, UPDATE, DELETE", kind, s.qualify(name))
	case kind == "view":
		return grant("SELECT", "table", s.qualify(name))
	case kind == "sequence":
		return grant("USAGE, SELECT, UPDATE", kind, s.qualify(name))
	case kind == "function" && !strings.HasPrefix(name, "pg_"):
		// Ours call each other, so each would otherwise be found missing in turn.
		return fmt.Sprintf("the role %s needs EXECUTE on the portal's functions: have their owner run "+
			"GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA %s TO %[1]s", role, quote(s.schema))
	case kind == "function":
		return grant("EXECUTE", kind, s.qualify(name))
	}
	// The server may speak another language.
	return fmt.Sprintf("the role %s lacks a privilege: it needs CONNECT and TEMPORARY on the database, "+
		"USAGE and CREATE on the schema, and to own the portal's tables", role)
}

// lacksSchema explains a search path that leads nowhere. The server leaves out of it a schema
// that the role may not use. listed is the first such schema, or empty.
func (s session) lacksSchema(listed string) error {
	if listed != "" {
		return errors.New(s.lacks("permission denied for schema "+listed, false))
	}
	return fmt.Errorf("the search_path of the role %s names no schema that exists: create one, or change the path",
		quote(s.role))
}

// qualify adds the schema to the name of an object, unless that is one of the server's own.
func (s session) qualify(name string) string {
	if strings.HasPrefix(name, "pg_") {
		return quote(name)
	}
	return pgx.Identifier{s.schema, name}.Sanitize()
}

func quote(name string) string { return pgx.Identifier{name}.Sanitize() }
