"""Listing a server's nodes."""

from dataclasses import dataclass

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.node import Node

from nextcheck.errors import InputError
from nextcheck_agent.sources._floats import shortest_single
from nextcheck_agent.sources.opcua.session import find_node, session
from nextcheck_agent.sources.opcua.settings import OpcuaAccess

MOST_NODES = 2000
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Listed:
    """`type` and `quality` are None for a node that is not a variable."""

    node: str
    name: str
    depth: int
    type: str | None = None
    value: bool | float | str | None = None
    quality: str | None = None


async def browse(access: OpcuaAccess, start: str | None, depth: int) -> list[Listed]:
    """A node and those below it, parents first, up to MOST_NODES. Raises InputError."""
    async with session(access) as client:
        top = find_node(client, start, await client.get_namespace_array()) if start else client.nodes.objects
        try:
            name, kind = (await top.read_browse_name()).Name, await top.read_node_class()
        except ua.uaerrors.BadNodeIdUnknown:
            raise InputError(f"{access.url}: has no node {start!r}; leave --node out to list them") from None
        listed: list[Listed] = []
        seen = {top.nodeid}
        stack = [(top, name, kind, 0)]
        while stack and len(listed) < MOST_NODES:
            node, name, kind, level = stack.pop()
            listed.append(await _describe(client, node, str(name), kind, level))
            for child in reversed(await _children(node)) if level < depth else []:
                child_id = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
                # The standard's own branches are hundreds of nodes that nobody is looking for.
                is_standard = node == client.nodes.objects and child_id.NamespaceIndex == 0
                if child_id not in seen and not is_standard:
                    seen.add(child_id)
                    stack.append((client.get_node(child_id), child.BrowseName.Name, child.NodeClass, level + 1))
        return listed


async def _children(node: Node) -> list[ua.ReferenceDescription]:
    kinds = ua.NodeClass.Object | ua.NodeClass.Variable
    return [child for child in await node.get_children_descriptions() if child.NodeClass & kinds]


async def _describe(client: Client, node: Node, name: str, kind: ua.NodeClass, depth: int) -> Listed:
    if kind != ua.NodeClass.Variable:
        return Listed(node.nodeid.to_string(), name, depth)
    (data,) = await client.read_attributes([node])
    variant, quality = data.Value or ua.Variant(), (data.StatusCode or ua.StatusCode()).name
    value, type_name = variant.Value, variant.VariantType.name
    if isinstance(value, list):
        type_name += f"[{len(value)}]"
    if isinstance(value, float) and variant.VariantType == ua.VariantType.Float:
        value = shortest_single(value)
    elif not isinstance(value, int | float | None):
        value = str(value)[:_SHOWN_CHARACTERS]
    return Listed(node.nodeid.to_string(), name, depth, type_name, value, quality)
