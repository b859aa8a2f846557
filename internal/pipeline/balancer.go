package pipeline

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/segmentio/kafka-go"
)

// layout gives the number of partitions of each score topic that exists.
type layout map[string]int

// balancer deals out the partitions of all topics together; kafka-go's own deal
// each topic apart, which gives every small topic to the same member. It also
// remembers what it dealt, so that the leader can tell, without a race, that
// partitions have been added since.
type balancer struct {
	dealt atomic.Pointer[layout]
}

func (*balancer) ProtocolName() string { return "shiftwatch" }

// UserData is called at every join, after which this member may not be the leader.
func (b *balancer) UserData() ([]byte, error) {
	b.dealt.Store(nil)
	return nil, nil
}

func (b *balancer) AssignGroups(members []kafka.GroupMember, partitions []kafka.Partition) kafka.GroupMemberAssignments {
	slices.SortFunc(members, func(a, b kafka.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(partitions, func(a, b kafka.Partition) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.ID, b.ID))
	})
	assignments, load, dealt := kafka.GroupMemberAssignments{}, map[string]int{}, layout{}
	for _, member := range members {
		assignments[member.ID] = map[string][]int{}
	}
	for _, p := range partitions {
		least := ""
		for _, member := range members {
			if slices.Contains(member.Topics, p.Topic) && (least == "" || load[member.ID] < load[least]) {
				least = member.ID
			}
		}
		if least != "" {
			assignments[least][p.Topic] = append(assignments[least][p.Topic], p.ID)
			load[least]++
			dealt[p.Topic]++
		}
	}
	b.dealt.Store(&dealt)
	return assignments
}

// outdated reports whether this member leads a group whose assignment does not
// match the topics' partitions.
func (b *balancer) outdated(current layout) bool {
	dealt := b.dealt.Load()
	if dealt == nil {
		return false
	}
	for topic, partitions := range current {
		if (*dealt)[topic] != partitions {
			return true
		}
	}
	return false
}
