package web

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"shiftwatch/internal/monitor"
)

func TestKeyFilters(t *testing.T) {
	f := newFixture(t, "")
	f.save(fleet()...)
	for query, want := range map[string][]string{
		"state=shifted":               {"acme/shifted"},
		"state=learning":              {"Newcomer"},
		"weak":                        {"weak"},
		"weak=false&contains=EA":      {"acme/steady", "spread", "spread"},
		"contains=newc":               {"Newcomer"},
		"prefix=acme/&state=watching": {"acme/steady"},
		"prefix=steady":               nil,
		"topic=scores&prefix=r":       {"recovered"},
		"topic=other":                 nil,
	} {
		got := decode[keysBody](f.get("keys?sort=key&" + query))
		if !slices.Equal(names(got.Keys), want) || got.Total != len(want) || got.NextCursor != "" {
			t.Errorf("%s: got %v of %d, want %v", query, names(got.Keys), got.Total, want)
		}
	}
}

func TestPagesJoinUpToTheRanking(t *testing.T) {
	f := newFixture(t, "")
	f.save(fleet()...)
	whole := decode[keysBody](f.get("keys")).Keys
	last := len(whole) - 1
	falling := slices.IsSortedFunc(whole[:last], func(a, b monitor.KeyView) int { return cmp.Compare(b.LogWealth, a.LogWealth) })
	if whole[0].Key != "acme/shifted" || whole[last].Key != "Newcomer" || !falling {
		t.Errorf("not ranked by evidence: %+v", whole)
	}
	page := decode[keysBody](f.get("keys?limit=2"))
	f.get("keys?sort=key&cursor="+page.NextCursor).wantError(400, "bad_request", "another sort order")
	joined := page.Keys
	for page.NextCursor != "" {
		page = decode[keysBody](f.get("keys?limit=2&cursor=" + page.NextCursor))
		joined = append(joined, page.Keys...)
	}
	if !slices.Equal(names(joined), names(whole)) || page.Total != len(whole) {
		t.Errorf("pages give %v of %d, want %v", names(joined), page.Total, names(whole))
	}
}

func TestKeyPageEqualsAFullSortInBoundedMemory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var views []monitor.KeyView
		for i, wealth := range rapid.SliceOfN(rapid.IntRange(-2, 2), 0, 60).Draw(t, "wealths") {
			views = append(views, monitor.KeyView{Key: fmt.Sprint(i % 7), Partition: i, LogWealth: float64(wealth)})
		}
		limit := rapid.IntRange(1, 9).Draw(t, "limit")
		var got []monitor.KeyView
		for after, more := (*keyPlace)(nil), true; more; {
			page := keyPage{order: byEvidence, limit: limit, after: after}
			for _, v := range rapid.Permutation(views).Draw(t, "arrival") {
				if page.offer(v); len(page.kept) > 2*limit {
					t.Fatalf("holds %d keys", len(page.kept))
				}
			}
			body := must(page.body())
			got = append(got, body.Keys...)
			if more = body.NextCursor != ""; more {
				after = new(page.place(got[len(got)-1]))
			}
		}
		slices.SortStableFunc(views, func(a, b monitor.KeyView) int {
			return cmp.Or(cmp.Compare(b.LogWealth, a.LogWealth), cmp.Compare(a.Key, b.Key))
		})
		if !slices.Equal(got, views) {
			t.Fatalf("got %v, want %v", got, views)
		}
	})
}
