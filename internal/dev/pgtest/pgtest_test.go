package pgtest

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"example.org/ltp/internal/dev/testenv"
)

func TestRestartCutsConnectionsAndKeepsData(t *testing.T) {
	testenv.Slow(t)
	server := Start(t)
	address := server.Database(t)
	before, err := pgx.Connect(t.Context(), address)
	check(t, err)
	_, err = before.Exec(t.Context(), "CREATE TABLE kept AS SELECT 7 AS n")
	check(t, err)

	server.Restart(t)
	if before.Ping(t.Context()) == nil {
		t.Error("a connection outlived the restart")
	}
	after, err := pgx.Connect(t.Context(), address)
	check(t, err)
	defer after.Close(t.Context())
	var n int
	check(t, after.QueryRow(t.Context(), "SELECT n FROM kept").Scan(&n))
	if n != 7 {
		t.Errorf("read %d after the restart, want 7", n)
	}
}
