"""Deleting and restoring pages, manuscripts and projects.

What is deleted moves into a project that has no members, its *holder*. Every query is confined to
a manuscript or to the caller's projects, so none needs to know of deletion. A deleted project is
its own holder, and a deleted page lies in a manuscript made for it.
"""

from datetime import timedelta
from itertools import count

from sqlalchemy import ColumnElement, delete, func, select, update
from sqlalchemy.orm import Session

from hagaha.page import Page
from hagaha.service import pages
from hagaha.service.columns import now
from hagaha.service.config import Config
from hagaha.service.jobs import queue
from hagaha.service.problems import not_found
from hagaha.service.search.store import index_page
from hagaha.service.tables.base import Base
from hagaha.service.tables.material import (
    Deletion,
    Invitation,
    Job,
    Manuscript,
    Membership,
    PageRow,
    Project,
    job_of,
)
from hagaha.service.tables.review import Decision, Doubt, LineRow


def delete_page(session: Session, config: Config, page_id: int, author_id: int) -> Deletion:
    page = lock_in_manuscript(session, page_id)
    home = page.manuscript_id
    deletion, held = _holder_of(session, config, page, author_id)
    _move(session, page, held.id)
    _shift(session, home, page.position + 1, -1)
    return deletion


def keep_version(
    session: Session, config: Config, page: PageRow, author_id: int, *, text: bool
) -> None:
    """Before a locked page's text or image is replaced, make a deleted page of the old one."""
    deletion, held = _holder_of(session, config, page, author_id)
    kept = [c.key for c in PageRow.__table__.columns if c.key not in ("id", "manuscript_id")]
    old = PageRow(manuscript_id=held.id, **{name: getattr(page, name) for name in kept})
    old.origin = f"replaced/{deletion.id}/{page.origin}"
    session.add(old)
    session.flush()
    if text:
        index_page(session.connection(), page.id, [])
        for table in (LineRow, Doubt):
            session.execute(update(table).filter_by(page_id=page.id).values(page_id=old.id))
        _move(session, old, held.id)
        index_page(session.connection(), old.id, pages.line_rows(session, old.id))
    else:
        old.state, old.done_by_id, old.done_at = "pending", None, None
        old.words = old.open_doubts = old.decided = old.expected_errors = 0
        old.header = pages.Prepared(Page("")).header
        old.source = None


def delete_manuscript(
    session: Session, config: Config, manuscript_id: int, author_id: int
) -> Deletion:
    # A job locks its own row before the manuscript's, and so must this.
    _cancel_jobs(session, Manuscript.id == manuscript_id)
    manuscript = lock_manuscript(session, manuscript_id)
    if session.scalar(select(Deletion.id).filter_by(holder_id=manuscript.project_id)):
        raise not_found("manuscript")
    deletion = _deletion(session, config, "manuscript", manuscript.title, author_id)
    assert deletion.holder_id
    deletion.home_project_id, manuscript.project_id = manuscript.project_id, deletion.holder_id
    return deletion


def delete_project(session: Session, config: Config, project_id: int, author_id: int) -> Deletion:
    project = session.get_one(Project, project_id, with_for_update={"key_share": True})
    _cancel_jobs(session, Manuscript.project_id == project_id)
    deletion = _deletion(session, config, "project", project.title, author_id, project)
    members = delete(Membership).filter_by(project_id=project_id)
    gone = session.execute(members.returning(Membership.user_id, Membership.role))
    deletion.members = [row._asdict() for row in gone]
    if not deletion.members:
        raise not_found("project")
    session.execute(delete(Invitation).filter_by(project_id=project_id))
    return deletion


def restorable(session: Session, user_id: int) -> list[tuple[Deletion, int | None]]:
    """What this user may restore as an owner, newest first, each with its project's id.

    A page of a deleted manuscript is left out until the manuscript is back, and so on.
    """
    owner = select(Membership.project_id).filter_by(user_id=user_id, role="owner")
    owned = set(session.scalars(owner))
    query = select(Deletion, Manuscript).outerjoin(
        Manuscript, Manuscript.id == Deletion.home_manuscript_id
    )
    query = query.where(Deletion.expires_at > now()).order_by(Deletion.id.desc())
    found: list[tuple[Deletion, int | None]] = []
    for deletion, home in session.execute(query):
        project_id = home.project_id if home else deletion.home_project_id
        if project_id in owned:
            found.append((deletion, project_id))
        elif {"user_id": user_id, "role": "owner"} in deletion.members:
            found.append((deletion, deletion.holder_id))
    return found


def restore(session: Session, deletion: Deletion) -> None:
    """A page returns to its position, and is numbered if its name has been taken."""
    session.delete(deletion)
    session.flush()
    if deletion.kind == "project":
        session.add_all(Membership(project_id=deletion.holder_id, **m) for m in deletion.members)
        return
    held = session.scalars(select(Manuscript).filter_by(project_id=deletion.holder_id)).one()
    if deletion.home_manuscript_id:
        _restore_page(session, held, deletion.home_manuscript_id)
        session.delete(held)
    elif deletion.home_project_id:
        held.project_id = deletion.home_project_id
    session.flush()
    session.execute(delete(Project).filter_by(id=deletion.holder_id))


def lock_manuscript(session: Session, manuscript_id: int) -> Manuscript:
    """Whoever changes the names or the order of its pages takes this lock, before any page's."""
    return session.get_one(
        Manuscript, manuscript_id, with_for_update={"key_share": True}, populate_existing=True
    )


def lock_in_manuscript(session: Session, page_id: int) -> PageRow:
    home = lock_manuscript(session, session.get_one(PageRow, page_id).manuscript_id)
    page = pages.lock_page(session, page_id)
    held = select(Deletion.id).filter_by(holder_id=home.project_id)
    if page.manuscript_id != home.id or session.scalar(held):
        raise not_found("page")
    return page


def is_reviewed(session: Session, page: PageRow) -> bool:
    decided = select(Decision.id).join(LineRow, LineRow.id == Decision.line_id)
    return page.state == "done" or bool(session.scalar(decided.filter_by(page_id=page.id).limit(1)))


def is_own_and_unreviewed(session: Session, page: PageRow, user_id: int) -> bool:
    job = session.get(Job, job_of(page.origin))
    return job is not None and job.author_id == user_id and not is_reviewed(session, page)


def is_name_taken(session: Session, manuscript_id: int, name: str) -> bool:
    named = select(PageRow.id).filter_by(manuscript_id=manuscript_id, name=name)
    return session.scalar(named) is not None


def _restore_page(session: Session, held: Manuscript, home: int) -> None:
    lock_manuscript(session, home)
    page_id = session.scalars(select(PageRow.id).filter_by(manuscript_id=held.id)).one()
    page = pages.lock_page(session, page_id)
    names = (page.name if number == 1 else f"{page.name}-{number}" for number in count(1))
    page.name = next(name for name in names if not is_name_taken(session, home, name))
    last = session.scalar(select(func.max(PageRow.position)).filter_by(manuscript_id=home))
    page.position = min(page.position, (last or 0) + 1)
    _shift(session, home, page.position, 1)
    _move(session, page, home)


def _deletion(
    session: Session,
    config: Config,
    kind: str,
    title: str,
    author_id: int,
    holder: Project | None = None,
) -> Deletion:
    holder = holder or Project(title="")
    session.add(holder)
    session.flush()
    expiry = now() + timedelta(days=config.restore_days)
    deletion = Deletion(
        kind=kind, title=title, holder_id=holder.id, author_id=author_id, expires_at=expiry
    )
    session.add(deletion)
    session.flush()
    return deletion


def _holder_of(
    session: Session, config: Config, page: PageRow, author_id: int
) -> tuple[Deletion, Manuscript]:
    deletion = _deletion(session, config, "page", page.name, author_id)
    deletion.home_manuscript_id = page.manuscript_id
    held = Manuscript(project_id=deletion.holder_id, title="")
    session.add(held)
    session.flush()
    return deletion, held


def _move(session: Session, page: PageRow, manuscript_id: int) -> None:
    """With the rows about its lines, which repeat the manuscript's id."""
    page.manuscript_id = manuscript_id
    session.flush()
    lines = select(LineRow.id).filter_by(page_id=page.id)
    for table in Base.metadata.sorted_tables:
        if "line_id" in table.c and "manuscript_id" in table.c:
            rows = update(table).where(table.c.line_id.in_(lines))
            session.execute(rows.values(manuscript_id=manuscript_id))


def _shift(session: Session, manuscript_id: int, first: int, by: int) -> None:
    later = update(PageRow).where(PageRow.manuscript_id == manuscript_id, PageRow.position >= first)
    session.execute(later.values(position=PageRow.position + by))


def _cancel_jobs(session: Session, which: ColumnElement[bool]) -> None:
    active = select(Job).join(Manuscript).where(which, Job.state.in_(queue.ACTIVE))
    for job in session.scalars(active.with_for_update(of=Job)).all():
        queue.cancel(session, job)
