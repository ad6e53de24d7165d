package store

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

// When somebody cancels a commit that is waiting for a synchronous standby, the server
// reports success, and only warns that the standby may lack it. A failover would then lose
// a read that was accepted. So that warning makes the commit count as unconfirmed.

// hearWarnings makes sure of the warning, until the transaction has ended.
const hearWarnings = `set_config('client_min_messages', 'warning', true)`

var errUnreplicated = errors.New("its wait for the synchronous standby was cancelled")

// unreplicatedKey marks a connection whose last commit has had the warning.
const unreplicatedKey = "unreplicated"

// noteUnreplicated knows the warning by the function that raises it, since it has no code
// of its own and its text can be in any language.
func noteUnreplicated(conn *pgconn.PgConn, notice *pgconn.Notice) {
	if notice.Routine == "SyncRepWaitForLSN" {
		conn.CustomData()[unreplicatedKey] = true
	}
}

// checkReplicated follows a commit that the server has reported as a success.
func checkReplicated(conn *pgconn.PgConn) error {
	if conn.CustomData()[unreplicatedKey] == nil {
		return nil
	}
	delete(conn.CustomData(), unreplicatedKey)
	return errUnreplicated
}
