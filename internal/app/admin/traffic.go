package admin

import (
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

// The console's figures cover about the last minute. They come from the metrics, so they cost a request nothing.
const (
	snapshotInterval = 10 * time.Second
	keptSnapshots    = 7
)

// totals is what one operation has counted since the start.
type totals struct {
	outcomes map[string]float64
	latency  *dto.Histogram
}

type snapshot struct {
	at         time.Time
	operations map[string]totals
	// sent counts the requests of each DiameterApp. unserved are those that got no answer, or a 3xxx.
	sent, unserved map[string]float64
}

func takeSnapshot(gatherer prometheus.Gatherer) snapshot {
	s := snapshot{time.Now(), map[string]totals{}, map[string]float64{}, map[string]float64{}}
	families, _ := gatherer.Gather() // it returns what it could gather
	for _, family := range families {
		for _, m := range family.GetMetric() {
			operation := label(m, "operation")
			t := s.operations[operation]
			if t.outcomes == nil {
				t.outcomes = map[string]float64{}
			}
			switch family.GetName() {
			case "tollbridge_soap_requests_total", "tollbridge_rest_requests_total":
				t.outcomes[label(m, "outcome")] += m.GetCounter().GetValue()
			case "tollbridge_soap_request_duration_seconds", "tollbridge_rest_request_duration_seconds":
				t.latency = addedTo(t.latency, m.GetHistogram())
			case "tollbridge_diameter_requests_total":
				s.countRequests(label(m, "app"), label(m, "result"), m.GetCounter().GetValue())
				continue
			default:
				continue
			}
			s.operations[operation] = t
		}
	}
	return s
}

func (s *snapshot) countRequests(app, result string, count float64) {
	s.sent[app] += count
	if strings.HasPrefix(result, "3") || slices.Contains([]string{"timeout", "lost", "unavailable", "malformed"}, result) {
		s.unserved[app] += count
	}
}

// addedTo joins the histograms of two services that have an operation of one name. The first may be nil.
func addedTo(sum, more *dto.Histogram) *dto.Histogram {
	if sum == nil {
		return more
	}
	*sum.SampleCount += more.GetSampleCount()
	*sum.SampleSum += more.GetSampleSum()
	for i, bucket := range sum.GetBucket() {
		*bucket.CumulativeCount += more.GetBucket()[i].GetCumulativeCount()
	}
	return sum
}

func label(m *dto.Metric, name string) string {
	for _, pair := range m.GetLabel() {
		if pair.GetName() == name {
			return pair.GetValue()
		}
	}
	return ""
}

type history struct {
	mu        sync.Mutex
	snapshots []snapshot
}

func (h *history) add(s snapshot) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.snapshots = append(h.snapshots[max(0, len(h.snapshots)+1-keptSnapshots):], s)
}

func (h *history) oldest() snapshot {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.snapshots[0]
}

// traffic is one operation between two snapshots.
type traffic struct {
	Operation                  string
	Total, Calls, Rate         float64
	ClientFaults, ServerFaults float64
	Mean                       time.Duration
	// P99 is the histogram's bound that 99% of the calls kept to, or 0 if they kept to none.
	P99 time.Duration
}

// trafficBetween has a row for each of the operations, and for any other that was called.
func trafficBetween(then, now snapshot, operations []string) (rows []traffic) {
	names := slices.AppendSeq(slices.Clone(operations), maps.Keys(now.operations))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		row := traffic{Operation: name}
		before := then.operations[name]
		after := now.operations[name]
		for outcome, total := range after.outcomes {
			row.count(outcome, total, total-before.outcomes[outcome])
		}
		row.Rate = row.Calls / now.at.Sub(then.at).Seconds()
		row.Mean, row.P99 = latencyBetween(before.latency, after.latency)
		rows = append(rows, row)
	}
	return rows
}

func (t *traffic) count(outcome string, total, recent float64) {
	t.Total += total
	t.Calls += recent
	switch outcome {
	case "ok":
	case "client_fault", "unauthenticated", "limited":
		t.ClientFaults += recent
	default:
		t.ServerFaults += recent
	}
}

func latencyBetween(before, after *dto.Histogram) (mean, p99 time.Duration) {
	count := float64(after.GetSampleCount() - before.GetSampleCount())
	if count == 0 {
		return 0, 0
	}
	mean = seconds((after.GetSampleSum() - before.GetSampleSum()) / count)
	for i, bucket := range after.GetBucket() {
		within := bucket.GetCumulativeCount()
		if before != nil {
			within -= before.GetBucket()[i].GetCumulativeCount()
		}
		if float64(within) >= 0.99*count {
			return mean, seconds(bucket.GetUpperBound())
		}
	}
	return mean, 0
}

func seconds(n float64) time.Duration { return time.Duration(math.Round(n * float64(time.Second))) }
