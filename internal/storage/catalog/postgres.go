package catalog

import (
	"context"
	"net"
	"strconv"

	"github.com/jackc/pgx/v5"
)

// maxConnections leaves most of a server's connections to other processes.
const maxConnections = 10

// LimitWaits makes the server end a connection's waits, unless the address or the server sets a limit already.
// So a process that freezes inside a transaction holds up the others for half a minute at most.
func LimitWaits(ctx context.Context, connection *pgx.Conn) error {
	_, err := connection.Exec(ctx, `SELECT set_config(name, wanted, false)
		FROM (VALUES ('idle_in_transaction_session_timeout', '30s'), ('lock_timeout', '60s')) AS limits (name, wanted)
		WHERE current_setting(name) = '0'`)
	return err
}

// Describe names the database at an address, without user and password.
func Describe(address string) (string, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil || !addressPattern.MatchString(address) {
		return "", ErrBadURL
	}
	return "postgres://" + net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port))) + "/" + config.Database, nil
}
