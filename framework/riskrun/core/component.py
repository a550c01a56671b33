"""What every component is: a frozen pydantic model whose fields are its YAML."""

import builtins
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import (
    BaseModel,
    ConfigDict,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationInfo,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from riskrun.core.errors import InputError, suggestion
from riskrun.core.later_keys import give_way
from riskrun.core.scalars import converter

if TYPE_CHECKING:
    from riskrun.core.files import Files
    from riskrun.core.registry import Registry

SHORT_FORM = "<short form>"
"""The key under which an override keeps a bare name or path that it adds keys to."""


@dataclass(frozen=True)
class Loading:
    """The validation context: where components and files are found."""

    registry: "Registry"
    files: "Files"


def invalid(message: str, *key: str | int) -> PydanticCustomError:
    """An error for a validator to raise, which points at `key` inside what it validates."""
    return PydanticCustomError("riskrun", "{message}", {"message": message, "key": key})


class Settings(BaseModel):
    """A mapping in a scenario. Unknown keys, NaN and `true` as a number are refused."""

    # Building every plugin's validator at import would double the start-up time.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _convert_scalars(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        converters = _converters(cls)
        return {
            str(key): converters[key](value) if key in converters else UnknownKey(converters)
            for key, value in data.items()
        }

    def error(self, message: str, *key: str | int) -> InputError:
        """An input error that will be reported at this mapping's `key` in the user's file."""
        return InputError(message, key=key, component=self)

    def ordered_keys(self) -> tuple[str, ...]:
        """The fields that are mappings whose order has a meaning, which the digests must keep."""
        return ()


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, so that the error can name the nearest one."""

    known_keys: Collection[str]


@cache
def _converters(model: type[Settings]) -> dict[str, Callable[[Any], Any]]:
    fields = model.model_fields
    return {field.alias or name: converter(field.annotation) for name, field in fields.items()}


class Component(Settings):
    """A part of a scenario that the registry finds by its `type`.

    A class that sets `kind` is a contract. A field annotated with a contract is a slot: it takes
    any registered component of that kind.
    """

    kind: ClassVar[str]
    warning_codes: ClassVar[tuple[str, ...] | None] = None
    """The codes of the ordinary warnings that it gives, beside its base classes' and riskrun's."""
    grave_codes: ClassVar[tuple[str, ...]] = ()
    """The codes of those that end a run unless `allow` lists them."""
    unmeasured_codes: ClassVar[tuple[str, ...]] = ()
    """Those of its codes which mean that some risk is not measured. The verdict lists them."""
    added_in_release: ClassVar[str | None] = None
    """For a built-in that came after the first release. A plugin that had its name keeps it."""

    type: str

    def __init_subclass__(cls, **options: Any) -> None:
        give_way(cls)
        super().__init_subclass__(**options)

    @classmethod
    def type_name(cls) -> str:
        """The `type` by which a scenario names this component."""
        return str(cls.model_fields["type"].default)

    @classmethod
    def spelt_out(cls, value: Any) -> Any:
        """The mapping that a short form in this kind's slot stands for."""
        return {"type": value} if isinstance(value, str) else value

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: builtins.type[BaseModel], handler: GetCoreSchemaHandler, /
    ) -> CoreSchema:
        if "kind" not in vars(cls):
            return handler(source)
        return core_schema.with_info_plain_validator_function(
            cls._fill_slot,
            # Pydantic would dump only the contract's own fields.
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda part, info: part.model_dump(mode=info.mode), info_arg=True
            ),
        )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler, /
    ) -> dict[str, Any]:
        return {"x-slot": cls.kind} if "kind" in vars(cls) else handler(schema)

    @classmethod
    def _fill_slot(cls, value: Any, info: ValidationInfo) -> "Component":
        if isinstance(value, cls):
            return value
        if not isinstance(info.context, Loading):
            raise invalid(f"outside a scenario, give an instance of {cls.__name__}")
        return cls.from_value(value, info.context)

    @classmethod
    def from_value(cls, value: Any, loading: Loading) -> "Component":
        """The component of this kind that a scenario's name or mapping describes."""
        registry, what = loading.registry, cls.kind.replace("_", " ")
        if isinstance(value, Mapping) and SHORT_FORM in value:
            added = {key: item for key, item in value.items() if key != SHORT_FORM}
            value = {**cls.spelt_out(value[SHORT_FORM]), **added}
        mapping = cls.spelt_out(value)
        if not isinstance(mapping, Mapping) or not isinstance(mapping.get("type"), str):
            choices = suggestion("", registry.names(cls.kind))
            raise invalid(f"this {what} needs a `type`; {choices}")
        found = registry.find(cls.kind, mapping["type"])
        if found is None:
            remedy = registry.remedy(cls.kind, mapping["type"])
            raise invalid(f"there is no {what} '{mapping['type']}'; {remedy}", "type")
        return found.model_validate(mapping, context=loading)
