#include <expat.h>

#include <src/app/messages.hpp>
#include <src/files/workbook/xml_reader.hpp>

namespace smallarea::app {
namespace {

std::string_view local_name(const char* name) {
  const char* end = name;
  for (; *end != 0; ++end) name = *end == ':' ? end + 1 : name;
  return {name, end};
}

struct xml_pass {
  /// No exception may cross Expat's C frames.
  template <std::invocable<xml_pass&> Step>
  static void guarded(void* context, const Step& step) {
    xml_pass& self = *static_cast<xml_pass*>(context);
    try {
      if (!self.failure) step(self);
    } catch (...) {
      self.failure = std::current_exception();
      XML_StopParser(self.parser.get(), XML_FALSE);
    }
  }

  void require(bool usual) const {
    if (!usual) reject(file, " has XML that no spreadsheet writes. Save it again");
  }

  const std::string& file;
  const xml_handlers& on;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser{XML_ParserCreate(nullptr),
                                                                 XML_ParserFree};
  std::string text{};
  int depth = 0;
  std::exception_ptr failure{};
};

}  // namespace

std::string_view xml_element::operator[](std::string_view attribute) const {
  for (const char** own = attributes; *own != nullptr; own += 2) {
    if (local_name(*own) == attribute) return own[1];
  }
  return {};
}

void read_xml(const std::string& file, const part_reader& parts, const std::string& part,
              const xml_handlers& on) {
  constexpr int deepest = 100;
  constexpr XML_Index longest = 1 << 20;  // Of a text, and of a tag.
  xml_pass pass{file, on};
  XML_Parser parser = pass.parser.get();
  if (parser == nullptr) throw std::bad_alloc{};
  XML_SetUserData(parser, &pass);
  XML_SetElementHandler(
      parser,
      [](void* context, const char* name, const char** attributes) {
        xml_pass::guarded(context, [&](xml_pass& self) {
          self.require(++self.depth < deepest);
          self.text.clear();
          self.on.start({local_name(name), attributes});
        });
      },
      [](void* context, const char* name) {
        xml_pass::guarded(context, [&](xml_pass& self) {
          --self.depth;
          self.on.end(local_name(name), self.text);
          self.text.clear();
        });
      });
  XML_SetCharacterDataHandler(parser, [](void* context, const char* text, int length) {
    xml_pass::guarded(context, [&](xml_pass& self) {
      self.require(std::ssize(self.text.append(text, length)) < longest);
    });
  });
  // A document type could declare entities that expand without limit.
  XML_SetStartDoctypeDeclHandler(
      parser, [](void* context, const char* /*name*/, const char* /*system*/,
                 const char* /*identifier*/, int /*subset*/) {
        xml_pass::guarded(context, [](xml_pass& self) { self.require(false); });
      });
  XML_Index fed = 0;
  const auto feed = [&](std::string_view bytes) {
    const XML_Status status =
        XML_Parse(parser, bytes.data(), static_cast<int>(bytes.size()), bytes.empty() ? 1 : 0);
    if (pass.failure) std::rethrow_exception(pass.failure);
    if (status != XML_STATUS_OK)
      reject("cannot read ", part, " in ", file, " (", XML_ErrorString(XML_GetErrorCode(parser)),
             "). Save the file again");
    pass.require((fed += std::ssize(bytes)) - XML_GetCurrentByteIndex(parser) < 4 * longest);
  };
  parts(part, feed);
  if (fed > 0) feed({});
}

}  // namespace smallarea::app
