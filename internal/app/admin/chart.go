package admin

import (
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Heights are in pixels and widths in percent, so that the chart fits any screen and its text keeps its size.
const (
	chartTop    = 20
	chartHeight = 110
	// minBlock keeps one unknown payment visible among a million that were done.
	minBlock = 2
	// labelEvery is how many hours lie between two labels.
	labelEvery = 3
)

// chart is the payments of the last hours, as stacked bars.
type chart struct {
	Bars   []bar
	Totals []block
	// Peak is the count of the highest bar.
	Peak int
	// Uncounted is how many hours are still missing.
	Uncounted int
	Trouble   string
	// CountedAt is when the present hour was counted.
	CountedAt time.Time
}

type bar struct {
	Hour, Label string
	X, Middle   string
	Title       string
	Blocks      []block
}

type block struct {
	State            store.PaymentState
	Count, Y, Height int
}

func drawChart(hours map[time.Time]hourCount, now time.Time) *chart {
	c, totals := &chart{CountedAt: hours[hourBefore(now, 0)].countedAt}, map[store.PaymentState]int{}
	for age := range chartHours {
		counted, isCounted := hours[hourBefore(now, age)]
		if !isCounted {
			c.Uncounted++
		}
		sum := 0
		for state, count := range counted.byState {
			sum += count
			totals[state] += count
		}
		c.Peak = max(c.Peak, sum)
	}
	for place := range chartHours {
		hour := hourBefore(now, chartHours-1-place).In(now.Location())
		c.Bars = append(c.Bars, drawBar(hour, place, hours[hour].byState, c.Peak))
	}
	for _, state := range store.PaymentStates() {
		c.Totals = append(c.Totals, block{State: state, Count: totals[state]})
	}
	return c
}

func drawBar(hour time.Time, place int, byState map[store.PaymentState]int, peak int) bar {
	percent := func(offset float64) string { return fmt.Sprintf("%.2f%%", (float64(place)+offset)*100/chartHours) }
	b := bar{Hour: hour.UTC().Format(hourLayout), X: percent(0.1), Middle: percent(0.5), Title: hour.Format("2006-01-02 15:04 MST")}
	if hour.Hour()%labelEvery == 0 {
		b.Label = hour.Format("15")
	}
	y := chartTop + chartHeight
	for _, state := range store.PaymentStates() {
		count := byState[state]
		if count == 0 {
			continue
		}
		height := max(minBlock, count*chartHeight/peak)
		y -= height
		b.Blocks = append(b.Blocks, block{state, count, y, height})
		b.Title += fmt.Sprintf(", %d %s", count, inWords(state))
	}
	return b
}
