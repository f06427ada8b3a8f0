"""The authority's rules in force: the strictest of what its office folders have declared."""

from xpass._office.workstation.station import Workstation
from xpass._results.evidence import FolderRules, ListedSigner, Rules, WithdrawnSigner
from xpass._store.schema import declarations, listed_signers, withdrawn_signers
from xpass._store.transaction import Row, Transaction

LIVE = declarations.c.forgotten_at.is_(None)


def four_eyes(station: Workstation, tx: Transaction) -> bool:
    """Say whether any folder demands that another clerk signs."""
    return station.settings.four_eyes or any(row.four_eyes for row in tx.rows(declarations, LIVE))


def refused(station: Workstation, tx: Transaction) -> set[str]:
    """Return the codes that any folder refuses. This one may not have got to declare its own."""
    declared = (code for row in tx.rows(declarations, LIVE) for code in row.refuse.split())
    return {*station.settings.checks.refuse, *declared}


def withdrawn(tx: Transaction) -> dict[str, Row]:
    """Return the withdrawals by the certificate's fingerprint."""
    return {row.fingerprint: row for row in tx.rows(withdrawn_signers)}


def admitted(tx: Transaction) -> dict[str, str]:
    """Return by fingerprint the subject of each certificate that is listed and not withdrawn."""
    signer, gone = listed_signers.c, withdrawn(tx)
    live = tx.only(declarations.c.id).where(LIVE)
    query = tx.only(signer.fingerprint, signer.subject).where(signer.declaration.in_(live))
    return {name: subject for name, subject in tx.run(query) if name not in gone}


def rules(station: Workstation, tx: Transaction) -> Rules:
    """Return what is in force, and what each folder says."""
    signer = listed_signers.c
    listed = tx.run(tx.only(signer.declaration, signer.fingerprint))
    folders = (
        FolderRules(
            id=row.id,
            host=row.host,
            path=row.path,
            four_eyes=row.four_eyes,
            refuse=row.refuse.split(),
            signers=tuple(sorted({one.fingerprint for one in listed if one.declaration == row.id})),
            declared_at=row.at,
            declared_by=row.clerk,
            forgotten_at=row.forgotten_at,
            forgotten_by=row.forgotten_by,
        )
        for row in sorted(
            tx.rows(declarations),
            key=lambda row: (row.host, row.path, not row.forgotten_at, row.at),
        )
    )
    gone = (
        WithdrawnSigner(
            fingerprint=name,
            subject=row.subject,
            folder=row.declaration,
            at=row.at,
            clerk=row.clerk,
        )
        for name, row in sorted(withdrawn(tx).items())
    )
    signers = sorted((subject, name) for name, subject in admitted(tx).items())
    return Rules(
        four_eyes=four_eyes(station, tx),
        refuse=tuple(sorted(refused(station, tx))),
        signers=tuple(ListedSigner(fingerprint=n, subject=subject) for subject, n in signers),
        withdrawn=tuple(gone),
        folders=tuple(folders),
    )
