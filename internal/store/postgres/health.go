package postgres

import (
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	asyncStandby = "PostgreSQL has a standby, or a slot for one, that is not synchronous, so a failover could charge a retry twice. " +
		`Name the standby in the server's synchronous_standby_names, or give the StoreApp accept_async_standby="yes"`
	noFsync = "PostgreSQL runs with fsync off, so a power failure could charge a retry twice. Set fsync = on on the server"
)

const settingsQuery = `SELECT pg_total_relation_size('tollbridge_records'), current_setting('synchronous_standby_names'),
	current_setting('fsync')::boolean, current_setting('search_path')`

// standbysQuery lists the physical standbys. A slot with no name of an application stands for one that is away.
// Any role may read these columns, except that sync_state is NULL without pg_monitor.
//
// A logical reader is connected to a database. A base backup has a second connection for its WAL, with the same user and name.
const standbysQuery = `WITH backups AS (SELECT usesysid, application_name FROM pg_stat_replication JOIN pg_stat_progress_basebackup USING (pid))
	SELECT r.application_name, r.sync_state FROM pg_stat_replication r JOIN pg_stat_activity a USING (pid)
	WHERE a.datid IS NULL AND r.application_name NOT IN ('pg_basebackup', 'pg_receivewal')
		AND NOT EXISTS (SELECT FROM backups b WHERE b.usesysid = r.usesysid AND b.application_name = r.application_name)
		AND NOT EXISTS (SELECT FROM pg_replication_slots WHERE active_pid = r.pid AND temporary AND slot_name LIKE 'pg_basebackup%')
	UNION ALL SELECT NULL, NULL FROM pg_replication_slots WHERE slot_type = 'physical' AND NOT temporary AND NOT active`

func (p *engine) Health(ctx context.Context) (store.Health, error) {
	db, err := p.Reader(ctx)
	if err != nil {
		return store.Health{}, err
	}
	health := store.Health{Risks: map[store.Risk]string{}}
	var synchronousNames, searchPath string
	var syncs bool
	if err := db.QueryRowContext(ctx, settingsQuery).Scan(&health.Bytes, &synchronousNames, &syncs, &searchPath); err != nil {
		return store.Health{}, err
	}
	standbys, err := listStandbys(ctx, db)
	if err != nil {
		return store.Health{}, err
	}
	if p.lacksSynchronousStandby(standbys, synchronousNames) && !p.acceptsAsyncStandby {
		health.UnfitAtFirst = asyncStandby
		health.Risks[store.Unacknowledged] = asyncStandby
	}
	if !syncs {
		health.Unfit = noFsync
		health.Risks[store.Unacknowledged] = noFsync
	}
	if p.searchPath != "" && firstSchema(p.searchPath) != firstSchema(searchPath) {
		health.Risks[store.Replaced] = fmt.Sprintf("the URL asks for the search_path %s, but the connection has %s, so these are other tables; "+
			"a pooler may have dropped it: set it with ALTER ROLE", p.searchPath, searchPath)
	}
	return health, nil
}

// standby has no name while it is away, and no state if the role may not see that.
type standby struct{ name, state sql.NullString }

func listStandbys(ctx context.Context, db *sql.DB) (all []standby, _ error) {
	rows, err := db.QueryContext(ctx, standbysQuery)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var s standby
		if err := rows.Scan(&s.name, &s.state); err != nil {
			return nil, err
		}
		all = append(all, s)
	}
	return all, rows.Err()
}

// looksToRemember is more than one, because a base backup looks like a standby in the moment after it connects.
const looksToRemember = 2

func (p *engine) lacksSynchronousStandby(standbys []standby, synchronousNames string) bool {
	// A standby that has died falls further behind, and may still be promoted. So it is remembered.
	wasSeen := p.looksWithStandby.Load() >= looksToRemember
	switch {
	case wasSeen:
	case len(standbys) > 0:
		p.looksWithStandby.Add(1)
	default:
		p.looksWithStandby.Store(0)
	}
	if synchronousNames == "" {
		return wasSeen || len(standbys) > 0
	}
	// While the named standby is away, the server commits nothing.
	isAnyConnected := false
	for _, s := range standbys {
		if s.isSynchronous(synchronousNames) {
			return false
		}
		isAnyConnected = isAnyConnected || s.name.Valid
	}
	return isAnyConnected
}

var (
	// standbyList is the part of synchronous_standby_names after a method and a number, as in "ANY 1 (a, b)".
	standbyList = regexp.MustCompile(`(?is)^\s*(?:(?:any|first)\s+)?\d+\s*\((.*)\)\s*$`)
	standbyName = regexp.MustCompile(`"((?:[^"]|"")*)"|([^\s,"]+)`)
)

func (s standby) isSynchronous(synchronousNames string) bool {
	if s.state.Valid || !s.name.Valid {
		return s.state.String == "sync" || s.state.String == "quorum"
	}
	for _, match := range standbyName.FindAllStringSubmatch(standbyList.ReplaceAllString(synchronousNames, "$1"), -1) {
		name := strings.ReplaceAll(match[1], `""`, `"`) + match[2]
		if name == "*" || strings.EqualFold(name, s.name.String) {
			return true
		}
	}
	return false
}

var searchPathOption = regexp.MustCompile(`search[_-]path=(\S+)`)

// searchPathOf gives "" if a URL leaves the search_path to the server.
func searchPathOf(url string) string {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return ""
	}
	if path := config.RuntimeParams["search_path"]; path != "" {
		return path
	}
	if option := searchPathOption.FindStringSubmatch(config.RuntimeParams["options"]); option != nil {
		return option[1]
	}
	return ""
}

// firstSchema is where the tables are made.
func firstSchema(searchPath string) string {
	first, _, _ := strings.Cut(searchPath, ",")
	return strings.ToLower(strings.Trim(first, `" `))
}
