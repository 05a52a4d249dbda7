package store

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A base backup looks like a standby while it runs. A slot stands for a standby that is away.
const healthQuery = `SELECT pg_total_relation_size('tollbridge_records'), current_setting('synchronous_commit'),
	current_setting('synchronous_standby_names'), current_setting('fsync'), current_setting('search_path'),
	EXISTS (SELECT FROM pg_stat_replication WHERE application_name IS DISTINCT FROM 'pg_basebackup')
	OR EXISTS (SELECT FROM pg_replication_slots WHERE slot_type = 'physical' AND NOT temporary)`

func (p *postgres) Health(ctx context.Context) (Health, error) {
	db, err := p.reader(ctx)
	if err != nil {
		return Health{}, err
	}
	health := Health{Risks: map[Risk]string{}}
	var commit, standbyNames, fsync, searchPath string
	var hasStandby bool
	err = db.QueryRowContext(ctx, healthQuery).Scan(&health.Bytes, &commit, &standbyNames, &fsync, &searchPath, &hasStandby)
	if err != nil {
		return Health{}, err
	}
	// A standby that has died falls further behind, and may still be promoted.
	if hasStandby {
		p.hadStandby.Store(true)
	}
	switch {
	case commit == "off" || fsync == "off":
		health.Risks[Unacknowledged] = "a crash loses the latest commits; turn synchronous_commit and fsync on"
	case p.hadStandby.Load() && (standbyNames == "" || commit == "local"):
		health.Risks[Unacknowledged] = "a failover loses what the standby has not received; set synchronous_standby_names"
	}
	if p.searchPath != "" && firstSchema(p.searchPath) != firstSchema(searchPath) {
		health.Risks[Replaced] = fmt.Sprintf("the URL asks for the search_path %s, but the connection has %s, so these are other tables; "+
			"a pooler may have dropped it: set it with ALTER ROLE", p.searchPath, searchPath)
	}
	return health, nil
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
