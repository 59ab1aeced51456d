package approval

import (
	"context"
	"fmt"

	"github.com/rehome-dev/rehome/internal/audit"
	"github.com/rehome-dev/rehome/internal/control"
	"github.com/rehome-dev/rehome/internal/controldb"
)

// Policy says how many people must approve.
type Policy string

// The policies.
const (
	None   Policy = "none"
	Single Policy = "single"
	Dual   Policy = "dual"
)

// Required is the number of approvers that the policy asks for.
func (p Policy) Required() int {
	switch p {
	case None:
		return 0
	case Single:
		return 1
	default:
		return 2
	}
}

// PolicyFor returns the stricter of the operation's policy and the tenant's.
func (s *Service) PolicyFor(ctx context.Context, tenantID, operation string) (Policy, error) {
	return s.policyFor(ctx, s.db.Q, tenantID, operation)
}

func (s *Service) policyFor(ctx context.Context, q *controldb.Queries, tenantID, operation string) (Policy, error) {
	floor, err := q.GetTenantApprovalPolicy(ctx, tenantID)
	if err != nil {
		return "", err
	}
	if policy := Policy(s.config.PolicyFor(operation)); policy.Required() >= Policy(floor).Required() {
		return policy, nil
	}
	return Policy(floor), nil
}

// TenantPolicy returns the least that every operation on the tenant needs.
func (s *Service) TenantPolicy(ctx context.Context, tenantID string) (Policy, error) {
	policy, err := s.db.Q.GetTenantApprovalPolicy(ctx, tenantID)
	return Policy(policy), err
}

// SetTenantPolicy sets the least that every operation on the tenant needs; None leaves it to the
// configuration. Requests that are waiting become stricter with it, but never laxer.
func (s *Service) SetTenantPolicy(ctx context.Context, tenantID string, policy Policy) error {
	return s.db.Tx(ctx, func(tx *control.Tx) error {
		if err := tx.LockTenantApprovalPolicy(ctx, tenantID); err != nil {
			return err
		}
		before, err := tx.GetTenantApprovalPolicy(ctx, tenantID)
		if err != nil {
			return err
		}
		if err := storeTenantPolicy(ctx, tx, tenantID, policy); err != nil {
			return err
		}
		if err := tx.Notify(ctx, Topic, ""); err != nil {
			return err
		}
		return s.log.Record(ctx, tx, audit.Event{
			Type: "approval.policy_changed", TenantID: tenantID, From: before, To: string(policy),
			Message: fmt.Sprintf("The least approval policy of %s is now %s", tenantID, policy),
		})
	})
}

func storeTenantPolicy(ctx context.Context, tx *control.Tx, tenantID string, policy Policy) error {
	if policy == None {
		return tx.DeleteTenantApprovalPolicy(ctx, tenantID)
	}
	if policy == Dual {
		if err := tx.RaisePendingApprovals(ctx, tenantID); err != nil {
			return err
		}
	}
	return tx.SetTenantApprovalPolicy(ctx, controldb.SetTenantApprovalPolicyParams{TenantID: tenantID, Policy: string(policy)})
}
