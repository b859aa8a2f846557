package pipeline

import (
	"reflect"
	"testing"

	"github.com/segmentio/kafka-go"
)

func TestBalancerSpreadsAllTopicsAndNoticesNewPartitions(t *testing.T) {
	var b balancer
	got := b.AssignGroups(
		[]kafka.GroupMember{{ID: "y", Topics: []string{"a", "b", "c"}}, {ID: "x", Topics: []string{"a", "b"}}},
		[]kafka.Partition{{Topic: "a"}, {Topic: "b"}, {Topic: "b", ID: 1}, {Topic: "c"}},
	)
	if want := (kafka.GroupMemberAssignments{"x": {"a": {0}, "b": {1}}, "y": {"b": {0}, "c": {0}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
	if b.outdated(layout{"a": 1, "b": 2}) || !b.outdated(layout{"a": 1, "b": 3}) {
		t.Error("the leader misjudges its assignment")
	}
	if _, _ = b.UserData(); b.outdated(layout{"a": 5}) {
		t.Error("a follower judges an assignment that it did not make")
	}
}
