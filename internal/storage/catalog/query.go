package catalog

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Page selects part of a list. A zero Limit means all of it.
type Page struct{ Offset, Limit int }

func (p Page) clause() string {
	if p.Limit == 0 {
		return ""
	}
	return fmt.Sprintf(" LIMIT %d OFFSET %d", p.Limit, p.Offset)
}

// conditions builds a WHERE clause whose values are always parameters.
type conditions struct {
	terms  []string
	values []any
}

// add appends a term, in which each ? stands for the next value.
func (c *conditions) add(term string, values ...any) {
	for _, value := range values {
		c.values = append(c.values, value)
		term = strings.Replace(term, "?", "$"+strconv.Itoa(len(c.values)), 1)
	}
	c.terms = append(c.terms, term)
}

// in appends the term for "is one of". The term holds (?) where the list goes.
func in[T ~string](c *conditions, term string, list []T) {
	if len(list) == 0 {
		return
	}
	values := make([]any, len(list))
	for i, value := range list {
		values[i] = string(value)
	}
	c.add(strings.Replace(term, "(?)", "(?"+strings.Repeat(", ?", len(list)-1)+")", 1), values...)
}

func (c *conditions) clause() string {
	if len(c.terms) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(c.terms, " AND ")
}

type querier interface {
	QueryContext(ctx context.Context, query string, values ...any) (*sql.Rows, error)
}

// collect runs a query; columns tells where each row's values go.
func collect[T any](ctx context.Context, db querier, columns func(*T) []any, query string, values ...any) ([]T, error) {
	rows, err := db.QueryContext(ctx, query, asText(values)...)
	if err != nil {
		return nil, failure("read", err)
	}
	defer rows.Close()
	var list []T
	for rows.Next() {
		var row T
		if err := rows.Scan(columns(&row)...); err != nil {
			return nil, failure("read", err)
		}
		list = append(list, row)
	}
	if err := rows.Err(); err != nil {
		return nil, failure("read", err)
	}
	return list, nil
}

// asText replaces the bytes that PostgreSQL refuses to compare. No row holds such bytes, so nothing is found for them.
func asText(values []any) []any {
	values = slices.Clone(values)
	for i, value := range values {
		if text, is := value.(string); is {
			values[i] = strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
		}
	}
	return values
}

// single is the columns function of a query with one column.
func single[T any](value *T) []any { return []any{value} }

// first returns the first row of a list, or ErrNotFound.
func first[T any](list []T, err error) (T, error) {
	var none T
	if err != nil {
		return none, err
	}
	if len(list) == 0 {
		return none, ErrNotFound
	}
	return list[0], nil
}

// document scans a JSON column into its target; NULL leaves it as it is.
type document struct{ target any }

func (d document) Scan(column any) error {
	var text sql.Null[[]byte]
	if err := text.Scan(column); err != nil || !text.Valid {
		return err
	}
	return json.Unmarshal(text.V, d.target)
}

func encode(value any) string {
	text, _ := json.Marshal(value) // only plain structs come here
	return string(text)
}

// instant scans a time column; NULL and 0 are the zero time.
type instant struct{ target *time.Time }

func (i instant) Scan(column any) error {
	var value sql.NullInt64
	err := value.Scan(column)
	if value.Int64 != 0 {
		*i.target = time.Unix(0, value.Int64).UTC()
	}
	return err
}

// nanos gives the value of a time column. Dates out of its range, which crawls do hold, count as unknown.
func nanos(t time.Time) int64 {
	if t.Year() < 1970 || t.Year() > 2261 {
		return 0
	}
	return t.UnixNano()
}

func optionalNanos(t time.Time) sql.NullInt64 {
	return sql.NullInt64{Int64: nanos(t), Valid: nanos(t) != 0}
}
