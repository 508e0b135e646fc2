package opener

import (
	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
)

// policy says who may call what. A method that is missing here is refused.
var policy = authz.Policy{
	aeev1.CaseService_FileCase_FullMethodName:      {authz.Investigator},
	aeev1.CaseService_GetCase_FullMethodName:       {authz.Investigator, authz.Approver, authz.Auditor},
	aeev1.CaseService_ListCases_FullMethodName:     {authz.Investigator, authz.Approver, authz.Auditor},
	aeev1.CaseService_ReviewCase_FullMethodName:    {authz.Investigator, authz.Approver},
	aeev1.CaseService_DecideCase_FullMethodName:    {authz.Approver},
	aeev1.CaseService_StopCase_FullMethodName:      {authz.Approver},
	aeev1.CaseService_WithdrawCase_FullMethodName:  {authz.Investigator},
	aeev1.CaseService_FetchEvidence_FullMethodName: {authz.Investigator},

	aeev1.AuditService_GetCheckpoint_FullMethodName:    {authz.Auditor, authz.Trustee},
	aeev1.AuditService_ListLogEntries_FullMethodName:   {authz.Auditor, authz.Trustee},
	aeev1.AuditService_ListCosignatures_FullMethodName: {authz.Auditor},

	aeev1.TrusteeService_ListOrders_FullMethodName:        {authz.Trustee},
	aeev1.TrusteeService_SubmitShare_FullMethodName:       {authz.Trustee},
	aeev1.TrusteeService_WithholdShare_FullMethodName:     {authz.Trustee},
	aeev1.TrusteeService_SubmitCosignature_FullMethodName: {authz.Trustee},
}
